import fc from "fast-check";
import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { readScript, scriptText } from "../../../proxy/cpl/index.ts";
import { causeOf, incoming, trial } from "./trial.ts";

test.each([
  ["<ring/>", "<ring> is not a CPL node"],
  ['<x:ring xmlns:x="urn:example:ring"/>', 'needs the extension "urn:example:ring"'],
  ['<proxy xmlns:x="urn:example:ring" x:style="1"/>', 'needs the extension "urn:example:ring"'],
  ['<proxy timout="1"/>', 'no parameter "timout"'],
  ['<proxy timeout="-1"/>', "a positive whole number"],
  ['<proxy ordering="random"/>', "one of parallel, sequential, first-only"],
  ['<proxy recurse="true"/>', "one of yes, no"],
  ["<proxy><success/></proxy>", "not an output of <proxy>"],
  ["<proxy><busy/><busy/></proxy>", "appears twice"],
  ["<proxy/><redirect/>", "a second node"],
  ["<redirect><proxy/></redirect>", "holds nothing"],
  ["<log>hello</log>", "may not hold text"],
  ["<location/>", "needs the parameter url"],
  ['<location url="ann"/>', "url must be a URL"],
  ['<location url="sip:a@b&gt;;x=&lt;"/>', "url must be a URL"],
  ['<location url="sip:a@b" priority="1.5"/>', "from 0.0 to 1.0"],
  ['<lookup source="file:///list"/>', "registration or an http or https URL"],
  ['<reject status="200"/>', "from 400 to 699"],
  ['<mail url="ann@example.com"/>', "must begin with mailto:"],
  ['<mail url="mailto:?subject=x"/>', "names no recipient"],
  ['<mail url="mailto:a@b%0D%0Ac"/>', "not a mail address"],
  ['<mail url="mailto:a@b,c@d,e@f?cc=g@h,i@j,k@l"/>', "more than 5 recipients"],
  ['<sub ref="missing"/>', "not an earlier subaction"],
  ['<address-switch field="origin" subfield="shoe"/>', "subfield must be one of"],
  ['<address-switch field="origin"><address/></address-switch>', "exactly one of"],
  ['<address-switch field="origin"><address is="bo"/></address-switch>', "a URI such as"],
  ['<address-switch field="origin"><address subdomain-of="x"/></address-switch>', "host and tel"],
  ['<address-switch field="origin" subfield="user"><address contains="x"/></address-switch>', "display"],
  ["<priority-switch><otherwise/><not-present/></priority-switch>", "must be last"],
  ['<priority-switch><priority less="odd"/></priority-switch>', "less must be one of"],
  ['<language-switch><language matches="*"/></language-switch>', "a language tag"],
  ['<language-switch><string is="x"/></language-switch>', "not an output of <language-switch>"],
])("%s is refused with its line and cause", (node, cause) => {
  const refusal = causeOf(
    `<?xml version="1.0"?>\r\n<!-- one\r\ntwo -->\r\n<cpl><incoming>\r\n${node}\r\n</incoming></cpl>`,
  );
  expect(refusal).toMatch(/^CPL line 5: /);
  expect(refusal).toContain(cause);
});

test.each([
  ["<presence/>", "is not <cpl>"],
  ["<cpl>\n<incoming>\n</cpl>", "XML line"],
  ["<cpl><incoming/><incoming/></cpl>", "appears twice"],
  ['<cpl><incoming/><subaction id="a"/></cpl>', "must come before"],
  ["<cpl><incoming/><ancillary/></cpl>", "must come first"],
  ['<cpl><subaction id="a"/><subaction id="a"/></cpl>', "repeats the id"],
  ['<cpl><subaction id="a"><sub ref="a"/></subaction></cpl>', "not an earlier subaction"],
  ['<cpl><subaction id="a"><sub ref="b"/></subaction><subaction id="b"/></cpl>', "not an earlier subaction"],
])("the script %j is refused", (source, cause) => {
  expect(causeOf(source)).toContain(cause);
});

test.each([
  "<cpl/>",
  '<cpl xmlns="urn:ietf:params:xml:ns:cpl"><ancillary/><incoming/><outgoing/></cpl>',
  '<c:cpl xmlns:c="urn:ietf:params:xml:ns:cpl"><incoming><c:reject c:status="busy"/></incoming></c:cpl>',
])("%s is accepted", (source) => {
  expect(causeOf(source)).toBeUndefined();
});

test("size, elements, depth and the length of a call's path are bounded", () => {
  const chain = Array.from({ length: 200 }, (_, i) => `<subaction id="s${i + 1}"><sub ref="s${i}"/></subaction>`);
  expect(causeOf(`<cpl>${" ".repeat(131_072)}</cpl>`)).toContain("larger than");
  expect(causeOf(incoming(`<time-switch>${"<time/>".repeat(2000)}</time-switch>`))).toContain("2000 elements");
  expect(causeOf(`<cpl><subaction id="s0"/>${chain.join("")}</cpl>`)).toContain("more than 100 nodes");
  expect(readScript(Buffer.from(incoming("<log><log/></log>")), { maxDepth: 3 }).ok).toBe(false);
});

test.each([
  ["euc-kr", "EUC-KR", undefined, "회의 중"],
  ["utf-16", "UTF-16", undefined, "회의 중"],
  ["latin1", "UTF-8", "iso-8859-1", "Occupé"],
])("a script in %s reads the same after it is stored as text", async (encoding, declared, charset, reason) => {
  const source = `<?xml version="1.0" encoding="${declared}"?>${incoming(`<reject status="busy" reason="${reason}"/>`)}`;
  const body = iconv.encode(source, encoding);
  const [script, text] = [readScript(body, { charset }), scriptText(body, charset)];
  if (!script.ok || !text.ok) throw new Error("The script was refused.");
  expect((await trial(script.value)).outcome).toMatchObject({ reason });
  expect((await trial(text.value)).outcome).toMatchObject({ reason });
});

test("whatever a parameter holds, a script is refused in one line or else runs", async () => {
  const source = incoming(`<time-switch tzid="Asia/Seoul">
    <time dtstart="20260105T090000" duration="PT1H" freq="yearly" interval="1" byday="MO" bymonth="1" byyearday="5" until="20270101"/>
    <otherwise><address-switch field="origin" subfield="host"><address is="example.com">
      <location url="sip:a@example.com" priority="1"><mail url="mailto:a@example.com"><proxy timeout="5"/></mail></location>
    </address></address-switch></otherwise>
  </time-switch>`);
  const places = [...source.matchAll(/"[^"]*"/g)];
  const values = fc.oneof(
    fc.string(),
    fc.integer({ min: -400, max: 400 }).map(String),
    fc.constantFrom("99991231T235960Z", "00010101T000000", "-53SU", "&#10;"),
  );
  const property = fc.asyncProperty(fc.constantFrom(...places), values, async ({ index, 0: old }, value) => {
    const changed = `${source.slice(0, index)}"${value}"${source.slice(index + old.length)}`;
    const cause = causeOf(changed);
    if (cause === undefined) expect((await trial(changed, { at: "2026-06-01" })).steps).not.toEqual([]);
    else expect(cause).toMatch(/^(?:CPL|XML) line \d+: .+$/);
  });
  await fc.assert(property, { seed: 3880, numRuns: 150 });
});
