import { expect, test } from "vitest";
import { Capture, dialoguesIn, MOST_KEPT, textOf } from "../../../client-web/admin/state/capture.ts";
import { Ladder } from "../../../server/trace/ladder.ts";
import type { TracedMessage } from "../../../server/web/contract.ts";

let count = 0;

function message(party: string, direction: "sent" | "received", label: string, more = {}): TracedMessage {
  const [peer, status] = [`UDP ${party}:5060`, Number.parseInt(label) || undefined];
  const fixed = { type: "message", at: "2027-01-01T09:00:00.250Z", callId: "abc", method: "INVITE", bytes: 9 } as const;
  return { ...fixed, id: ++count, party, peer, direction, label, status, text: label, ...more };
}

function draw(messages: TracedMessage[], options = {}) {
  const ladder = new Ladder({ width: () => 80, colour: false, full: false, ...options });
  return messages.flatMap((one) => ladder.linesFor(one));
}

test("a terminal's ladder gains a column for each party, and with no room the idlest gives way", () => {
  const lines = draw([
    message("ann", "received", "INVITE"),
    message("bo", "sent", "INVITE"),
    message("bo", "sent", "INVITE", { repeats: 2 }),
    message("bo", "received", "486 회의 중", { elapsed: 512 }),
    message("cy", "sent", "407 Proxy Authentication Required"),
  ]);
  expect(lines.map((line) => line.slice(14))).toEqual([
    "",
    "ann                   Moim",
    "UDP ann:5060",
    "#1 is Call-ID abc",
    "│────── INVITE ──────>│ #1",
    "",
    "ann                   Moim                  bo",
    "UDP ann:5060                                UDP bo:5060",
    "│                     │────── INVITE ──────>│ #1",
    "│                     │────── INVITE ──────>│ #1  again",
    "│                     │<──── 486 회의 중 ───│ #1  512 ms",
    "",
    "cy                    Moim                  bo",
    "UDP cy:5060                                 UDP bo:5060",
    "│<─ 407 Proxy Authen… │                     │ #1",
  ]);
});

test("no field of a message can steer the terminal", () => {
  const evil = "\u001b]0;x\u0007\u009b\r\u202e";
  const lines = draw([message(evil, "received", evil, { callId: evil, fault: evil })], { full: true });
  expect(lines.join("")).not.toMatch(/[\p{Cc}\p{Bidi_Control}]/u);
  expect(lines.join("")).toContain("\\u001b]0;x");
});

test("the page folds retransmissions, marks gaps, and saves all of that as text", () => {
  const capture = new Capture();
  const invite = message("ann", "received", "INVITE");
  capture.add({ type: "started" });
  capture.add(invite);
  capture.add({ type: "lost", count: 3 });
  capture.add(message("ann", "received", "INVITE", { repeats: invite.id, at: "later" }));
  capture.add(message("ann", "sent", "200 OK"));
  capture.add({ type: "started" });
  capture.add(message("bo", "received", "487 Terminated", { repeats: invite.id }));

  expect(dialoguesIn(capture.entries)).toMatchObject([{ callId: "abc", status: 200, count: 3 }]);
  expect(textOf(capture.entries).split("\n\n")).toEqual([
    "# 2027-01-01T09:00:00.250Z received from UDP ann:5060 (ann), 9 bytes\n# later retransmitted\nINVITE",
    "# 3 lost",
    "# 2027-01-01T09:00:00.250Z sent to UDP ann:5060 (ann), 9 bytes\n200 OK",
    "# Not traced for a time",
    "# 2027-01-01T09:00:00.250Z received from UDP bo:5060 (bo), 9 bytes\n487 Terminated\n",
  ]);
});

test("the page keeps only the latest messages", () => {
  const capture = new Capture();
  for (let index = 0; index < MOST_KEPT + 10; index++) capture.add(message("ann", "received", `M${index}`));
  expect([capture.entries.length, capture.entries[0]]).toMatchObject([MOST_KEPT, { message: { label: "M10" } }]);
});
