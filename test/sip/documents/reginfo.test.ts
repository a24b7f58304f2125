import { expect, test } from "vitest";
import { applyReginfo, readReginfo, writeReginfo, type Reginfo, type ReginfoContact } from "../../../sip/index.ts";

const contact = (id: string, more: Partial<ReginfoContact> = {}): ReginfoContact => {
  return { id, state: "active", event: "registered", uri: `sip:${id}@a.example`, ...more };
};
const document = (version: number, state: Reginfo["state"], ...contacts: ReginfoContact[]): Reginfo => {
  return { version, state, registrations: [{ aor: "sip:ann@example.test", id: "ann", state: "active", contacts }] };
};
const read = (text: string) => readReginfo(Buffer.from(text));

test("what is written is read back the same", () => {
  const details = {
    q: 0,
    expires: 0,
    retryAfter: 5,
    durationRegistered: 7,
    callId: 'a"<b',
    cseq: 2,
    displayName: "007",
  };
  const unknownParameters = [
    { name: "+sip.instance", value: '"<urn:uuid:1>"' },
    { name: "audio", value: "" },
  ];
  const value = document(0, "full", contact("a", { ...details, unknownParameters }), contact("b"));
  expect(read(writeReginfo(value))).toEqual({ ok: true, value });
});

test("a contact with an unknown event is left out, and a document without a version is refused", () => {
  const text = writeReginfo(document(3, "full", contact("a"), contact("b")));
  expect(read(text.replace("registered", "moved"))).toEqual({ ok: true, value: document(3, "full", contact("b")) });
  expect(read(text.replace('version="3"', ""))).toEqual({ ok: false, cause: expect.stringContaining("version") });
  expect(read("<presence/>").ok).toBe(false);
});

test("partial documents add and remove contacts, an old one is ignored, and a gap is noticed", () => {
  const known = document(4, "full", contact("a"));
  const changes = [contact("a", { state: "terminated", event: "expired" }), contact("b")];
  const reginfo = document(5, "full", contact("b"));
  expect(applyReginfo(known, document(5, "partial", ...changes))).toEqual({ outcome: "applied", reginfo });
  expect(applyReginfo(known, document(4, "partial", ...changes))).toEqual({ outcome: "stale", reginfo: known });
  expect(applyReginfo(known, document(6, "partial", ...changes)).outcome).toBe("gap");
  expect(applyReginfo(known, reginfo)).toEqual({ outcome: "applied", reginfo });
});
