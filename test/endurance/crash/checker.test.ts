import { describe, expect, test } from "vitest";
import { Message } from "../client/message.ts";
import { Ledger } from "./ledger.ts";
import { Notifications } from "./notifications.ts";

/** A value, the status that its change got or 0 for none, and its seconds. All are made at time 0. */
type Change = readonly [string | undefined, number, number?];

async function faultsAfter(changes: readonly Change[], ...seen: (readonly [string | undefined, number])[]) {
  const ledger = new Ledger(() => 0);
  for (const [value, status, seconds] of changes) {
    await ledger.change("key", value, async () => (status ? { status, ok: status === 200 } : undefined), seconds);
  }
  for (const [value, time] of seen) ledger.observe("key", value, { from: time, to: time });
  return ledger.faults;
}

describe("the ledger", () => {
  const first: Change = ["a", 200];

  test("finds a change that was lost, a removal that was undone, and a value from nowhere", async () => {
    expect(await faultsAfter([first], [undefined, 0])).toEqual(["key: is absent, and should be a"]);
    expect(await faultsAfter([first, ["b", 200]], ["a", 0])).toEqual(["key: is a, and should be b"]);
    expect(await faultsAfter([first, [undefined, 200]], ["a", 0])).toEqual(["key: is a, and should be absent"]);
    expect(await faultsAfter([], ["a", 0])).toEqual(["key: is a, and should be absent"]);
  });

  test.each([0, 503])("lets a change that got %i go either way, but no third way, and only once", async (status) => {
    const changes: Change[] = [first, ["b", status]];
    expect([await faultsAfter(changes, ["a", 0]), await faultsAfter(changes, ["b", 0])]).toEqual([[], []]);
    expect(await faultsAfter(changes, [undefined, 0])).toEqual(["key: is absent, and should be a or b"]);
    expect(await faultsAfter(changes, ["b", 0], ["a", 0])).toEqual(["key: is a, and should be b"]);
  });

  test("takes a refusal, such as that of an ETag, for a fault", async () => {
    expect(await faultsAfter([first, ["b", 412]])).toEqual(["key: a change to b was refused with 412"]);
  });

  test("lets nothing lapse early or late", async () => {
    const brief: Change[] = [["a", 200, 2]];
    expect(await faultsAfter(brief, ["a", 1999], [undefined, 2001])).toEqual([]);
    expect(await faultsAfter(brief, [undefined, 1999])).toEqual(["key: is absent, and should be a"]);
    expect(await faultsAfter(brief, ["a", 2001])).toEqual(["key: is a, and should be lapsed (a)"]);
  });

  test("finds what a listing lacks and what it has too many", async () => {
    const ledger = new Ledger();
    await ledger.change("buddies bo", "listed", async () => ({ status: 200, ok: true }));
    ledger.observeAll("buddies ", new Map([["cy", "listed"]]), { from: 0, to: 0 });
    expect(ledger.faults.map((fault) => fault.split(",")[0])).toEqual([
      "buddies bo: is absent",
      "buddies cy: is listed",
    ]);
  });
});

test("NOTIFYs must rise in CSeq and version, unless they are copies, and must not go on after their end", () => {
  const faults: string[] = [];
  const notifications = new Notifications((fault) => faults.push(fault));
  for (const [branch, sequence, version, state] of [
    ["a", 1, 0, "active"],
    ["b", 1002, 1000, "active"],
    ["a", 1, 0, "active"],
    ["c", 1002, 1001, "active"],
    ["d", 1003, 0, "active"],
    ["e", 1004, 1, "terminated"],
    ["f", 1005, 2, "active"],
  ]) {
    const head = `NOTIFY x SIP/2.0\r\nVia: ${branch}\r\nCSeq: ${sequence} NOTIFY\r\nSubscription-State: ${state}`;
    notifications.take(new Message(`${head}\r\n\r\n<?xml version="1.0"?><reginfo version="${version}"/>`));
  }
  expect(faults).toEqual(["CSeq 1002 follows 1002", "version 0 follows 1001", "is active after it was terminated"]);
});
