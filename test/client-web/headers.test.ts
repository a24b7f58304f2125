import fc from "fast-check";
import { expect, test } from "vitest";
import { escaped, partyIn, reasonIn, roomIn, sipfragStatus, warningText } from "../../client-web/signalling/headers.ts";
import { fitsOneMessage, readRoomMessage } from "../../client-web/state/chat-entry.ts";
import { roomInPath, roomNamedBy } from "../../client-web/state/place.ts";
import { progressOf } from "../../client-web/state/progress.ts";
import { formatAddress } from "../../sip/index.ts";

const displayNames = fc.string({ unit: fc.constantFrom(...'a "\\<>:;@한'.split("")), minLength: 1 });

test.each([
  ["sip:ann@example.test", { user: "ann", host: "example.test", displayName: undefined }],
  ["Ann Lee <sips:ann@Example.Test:5061;pin=1>", { user: "ann", host: "example.test", displayName: "Ann Lee" }],
  ['"<sip:bo@x>" <sip:%2B82@[::1]:5060>', { user: "+82", host: "[::1]", displayName: "<sip:bo@x>" }],
  ["<tel:+821012345678>", undefined],
  [undefined, undefined],
])("the address %s is read", (value, party) => {
  expect(partyIn(value)).toEqual(party);
});

test("any display name that is escaped reads back the same, and cannot start another header", () => {
  fc.assert(fc.property(displayNames, (name) => partyIn(`"${escaped(name)}" <sip:a@b>`)?.displayName === name));
  expect(escaped("a\r\nRoute: x")).toBe("a  Route: x");
});

test("only isfocus as a parameter of the Contact itself makes it a room", () => {
  expect(roomIn("<sip:standup@example.test>;isfocus")).toBe("standup");
  expect(roomIn('"x;isfocus" <sip:bo@example.test;isfocus>')).toBeUndefined();
});

test("a refusal's cause comes from Warning, and a BYE's from Reason but never from within its text", () => {
  expect(warningText('399 moim "No \\"such\\" room"')).toBe('No "such" room');
  expect(reasonIn('SIP ;cause=503 ;text="Stopping"')).toEqual({ cause: 503, text: "Stopping" });
  expect(reasonIn('SIP;text="a;cause=503"').cause).toBeUndefined();
});

test("each sipfrag of an invitation becomes what the buddy's row shows", () => {
  const shown = [100, 180, 200, 408, 480, 486, 603, 488].map((code) =>
    progressOf(sipfragStatus(`SIP/2.0 ${code} X\r\n`)!),
  );
  expect(shown).toEqual([
    "calling",
    "ringing",
    "joined",
    "unanswered",
    "unavailable",
    "declined",
    "declined",
    "failed",
  ]);
  expect(sipfragStatus("INVITE sip:a@b SIP/2.0")).toBeUndefined();
});

test("a room's message loses exactly the sender's prefix, whatever the sender is called", () => {
  fc.assert(
    fc.property(displayNames, fc.string(), (name, words) => {
      const text = `${name}: ${words}`;
      const message = readRoomMessage("standup", formatAddress("sip:bo@example.test", name), `${name}: ${text}`);
      expect(message).toEqual({ user: "bo", name, text });
    }),
  );
  expect(readRoomMessage("standup", undefined, "Note: hi")).toEqual({ user: "standup", text: "Note: hi" });
});

test("the limit on a message is in bytes", () => {
  expect(["a".repeat(8000), "a".repeat(8001), "가".repeat(2667)].map(fitsOneMessage)).toEqual([true, false, false]);
});

test("a room is known by its name, its link or its SIP address, and by nothing that could break a request", () => {
  const meant = [" standup ", "https://moim.test:8080/join/standup?x#y", "sip:standup@example.test;transport=tcp"];
  expect(meant.map(roomNamedBy)).toEqual(["standup", "standup", "standup"]);
  expect(["", "two words", "a;pin=1", "https://moim.test/"].map(roomNamedBy).filter(Boolean)).toEqual([]);
  expect(["/", "/join/", "/join/a%0D%0Ab", "/join/a/b"].map(roomInPath).filter(Boolean)).toEqual([]);
});
