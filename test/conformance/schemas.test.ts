import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { compose } from "../../presence/composition.ts";
import {
  presenceWith,
  readConferenceInfo,
  readPidf,
  STATUSES,
  statusOf,
  writeConferenceInfo,
  writePidf,
} from "../../sip/index.ts";
import { readXml } from "../../sip/xml/index.ts";
import { conferenceInfo, hostileText, hostileUri, presenceDocument, sloppyPidf } from "../sip/documents/arbitraries.ts";
import { ANN, bytes, fromBaresip, fromLinphone, pidf, presence, tuple, valueOf } from "../sip/documents/bodies.ts";
import { needs } from "../support/programs.ts";
import { specPath } from "../support/spec.ts";
import { validate } from "../support/xml-schema.ts";

const examples = readFileSync(specPath("examples", "expected.tsv"), "utf8")
  .trim()
  .split("\n")
  .slice(1)
  .map((line) => {
    const [file = "", , result = "", note = ""] = line.split("\t");
    return { file, result, note, body: readFileSync(specPath("examples", file)) };
  });
const examplesOf = (kind: string) => examples.filter(({ file }) => file.startsWith(`${kind}/`));
const sample = <T>(arbitrary: fc.Arbitrary<T>, numRuns: number) => fc.sample(arbitrary, { seed: 3863, numRuns });

/** The first few, so that a failure stays readable. */
const faults = (schema: string, documents: string[]) => validate(schema, documents).slice(0, 3);

describe("the RFCs' examples", () => {
  test.each(examples)("$file is read as XML unless it is not well-formed", ({ body, result }) => {
    expect(readXml(body).ok).toBe(result !== "not-well-formed");
  });

  test.each(examplesOf("pidf"))("$file is read as presence unless it has no entity", ({ body, note }) => {
    const read = readPidf(body);
    const isOpen = />open</.test(body.toString());
    if (note.startsWith("No entity")) expect(read).toEqual({ ok: false, cause: "The presence element has no entity" });
    else expect(statusOf(valueOf(read)) !== "offline").toBe(isOpen);
  });

  test.each(examplesOf("conference-info"))("$file is read with all its users and their sources", ({ body }) => {
    const { users = [] } = valueOf(readConferenceInfo(body));
    const sources = users.flatMap(({ endpoints = [] }) =>
      endpoints.flatMap(({ media = [] }) => media.map(({ srcId }) => srcId)),
    );
    expect(sources).toEqual(Array.from(body.toString().matchAll(/<src-id>(\d+)/g), ([, id]) => id));
  });
});

describe.runIf(needs("xmllint"))("what we write", () => {
  test("the validator tells valid documents from invalid and broken ones", () => {
    const documents = [pidf(tuple("open")), fromBaresip("unknown"), fromLinphone("lunch"), "<presence", pidf("<p:a/>")];
    expect(validate("presence-all", documents).map(({ index }) => index)).toEqual([1, 2, 3, 4]);
  });

  test("every status, old or new, and what real phones publish is valid PIDF", () => {
    const legacy = ["OPEN", "NoSeat", "OtherWork", "ComingSoon", "Eat", "Call"].map((basic) => pidf(tuple(basic)));
    const documents = [
      ...STATUSES.map((status) => presenceWith(ANN, status, { note: "회의", contact: ANN })),
      ...[...legacy, fromBaresip("open"), fromBaresip("unknown"), fromLinphone(), fromLinphone("lunch")].map(presence),
    ];
    const composed = documents.map((document) => compose(ANN, [{ id: "0", changedAt: 0, document }]));
    expect(faults("presence-all", [...documents.map(writePidf), ...composed, compose(ANN, [])])).toEqual([]);
  });

  test("the RFCs' examples are valid when passed on, even those that were not", () => {
    const presences = examplesOf("pidf").flatMap(({ body }) => {
      const read = readPidf(body);
      return read.ok ? [writePidf(read.value)] : [];
    });
    const conferences = examplesOf("conference-info").map(({ body }) =>
      writeConferenceInfo(valueOf(readConferenceInfo(body)))(1),
    );
    expect(faults("presence-all", presences)).toEqual([]);
    expect(faults("conference-info", conferences)).toEqual([]);
  });

  test("any presence document is valid", () => {
    expect(faults("presence-all", sample(presenceDocument, 1000).map(writePidf))).toEqual([]);
  });

  test("any text is a valid entity", () => {
    expect(
      faults(
        "presence-all",
        sample(hostileUri, 3000).map((entity) => compose(entity, [])),
      ),
    ).toEqual([]);
  });

  test("any sloppy publication is valid when passed on", () => {
    const documents = sample(sloppyPidf, 1500).map((text) => writePidf(valueOf(readPidf(bytes(text)))));
    expect(faults("presence-all", documents)).toEqual([]);
  });

  test("any composition is valid", () => {
    const document = fc.oneof(presenceDocument, sloppyPidf.map(presence));
    const publications = fc.array(fc.record({ id: hostileText, changedAt: fc.nat(3), document }), { maxLength: 4 });
    expect(
      faults(
        "presence-all",
        sample(publications, 400).map((list) => compose(ANN, list)),
      ),
    ).toEqual([]);
  });

  test("any conference document is valid", () => {
    const documents = sample(conferenceInfo, 1000).map((info, version) => writeConferenceInfo(info)(version));
    expect(faults("conference-info", documents)).toEqual([]);
  });
});
