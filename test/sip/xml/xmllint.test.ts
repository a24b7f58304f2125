import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { readXml } from "../../../sip/xml/index.ts";
import { needs, pathOf } from "../../support/programs.ts";
import { bytes, valueOf } from "../documents/bodies.ts";

const SEEDS = [
  `<a xmlns="urn:a" xmlns:e="urn:e" e:x='1' y="&lt;\t">t&#233;<e:b/><![CDATA[&]]><c xml:lang="ko">한</c ></a>`,
  `<!--c--><a b = "1">\r\n<c xmlns:e="urn:f"><e:d e:b=""/></c>x<?p i?></a>\n`,
];
const WORDS = [
  ...`< > / = " ' & ; : ! &amp; &#10; &#x1F600; &#1; e: a 1 é 😀 · . \u00a0 <b> </b> <b/> <![CDATA[`.split(" "),
  ...`| |\n|\r\n|\r|\t| z="1"| b="2"| xmlns=""| xmlns:e=""| xmlns:e="urn:g"`.split("|"),
];
/** We do not look into comments, instructions and namespaces, nor at `]]>` in text or at how a name goes on after its prefix. */
const TOLERATED = /[Cc]omment|PI|']]>' not allowed|xmlns(:\S*)?: (URI|'|Empty)|Failed to parse QName/;

const edit = fc.tuple(fc.nat(200), fc.nat(2), fc.constantFrom(...WORDS));
const documents = fc
  .tuple(fc.constantFrom(...SEEDS), fc.array(edit, { minLength: 1, maxLength: 2 }))
  .map(([seed, edits]) =>
    edits.reduce((text, [at, cut, word]) => {
      const place = at % text.length;
      return text.slice(0, place) + word + text.slice(place + cut);
    }, seed),
  );

function xmllint(options: string[], texts: string[]) {
  const cwd = mkdtempSync(join(tmpdir(), "moim-xml-"));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  for (const [at, text] of texts.entries()) writeFileSync(join(cwd, `${at}.xml`), text);
  const files = texts.map((_, at) => `${at}.xml`);
  return spawnSync(pathOf("xmllint"), ["--nonet", ...options, ...files], { cwd, encoding: "utf8", maxBuffer: 2 ** 28 });
}

test.runIf(needs("xmllint"))(
  "damaged documents are refused when xmllint refuses them, and else read as it reads them",
  () => {
    const texts = fc.sample(documents, { seed: 1, numRuns: Number(process.env.XML_RUNS ?? 1500) });
    const complaints = texts.map(() => "");
    for (const [line, at] of xmllint(["--noout"], texts).stderr.matchAll(/^(\d+)\.xml:\d+: .*/gm))
      complaints[Number(at)] += line;
    const judged = texts
      .map((text, at) => ({ text, complaint: complaints[at]! }))
      .filter(({ complaint }) => !TOLERATED.test(complaint));
    expect(judged.filter(({ text, complaint }) => readXml(bytes(text)).ok !== (complaint === ""))).toEqual([]);

    // The canonical form has no references, CDATA or odd white space left to misread. It garbles odd namespaces.
    const sound = judged
      .filter(({ complaint }) => complaint === "")
      .map(({ text }) => text)
      .filter((text) => !/xmlns[^=]*=\s*"(?!(urn:\w*)?")/.test(text));
    const canonical = xmllint(
      ["--c14n"],
      sound.flatMap((text) => [text, "<next/>"]),
    ).stdout.split("<next></next>");
    expect(Math.min(sound.length, judged.length - sound.length)).toBeGreaterThan(texts.length / 20);
    for (const [at, text] of sound.entries()) {
      expect(valueOf(readXml(bytes(text))), text).toEqual(valueOf(readXml(bytes(canonical[at]!))));
    }
  },
);
