import { describe, expect, test } from "vitest";
import { RawPeer } from "../../support/virtual/raw-peer.ts";
import { requestText, responseIn, type Changes } from "../message/text.ts";
import { bench } from "./bench.ts";

const textOf = (method: string, changes?: Changes) => requestText(`${method} sip:bo@h.test SIP/2.0`, changes);

async function receiving(method: string, ...args: Parameters<typeof bench>) {
  const scene = bench(...args);
  const text = textOf(method);
  /** Sends the request again, or its ACK or CANCEL. */
  const again = (as = method) => {
    scene.peer.send(text.replaceAll(method, as));
    return scene.clock.advance(scene.flow.protocol === "UDP" ? 0 : 5);
  };
  await again();
  return { ...scene, again, transaction: scene.inbox[0]! };
}

describe("an INVITE server transaction", () => {
  test("says 100 after 200 ms, and repeats its latest provisional response for a retransmission", async () => {
    const { clock, times, again, transaction, peer, inbox } = await receiving("INVITE");
    await clock.advance(1000);
    transaction.reply(180);
    await again();
    await clock.advance(0);
    expect([times("SIP/2.0 100"), peer.statuses, inbox.length]).toEqual([[200], [100, 180, 180], 1]);
  });

  test("resends a failure on Timer G until Timer H", async () => {
    const { times, ended, transaction } = await receiving("INVITE");
    transaction.reply(486);
    expect(await ended()).toBe(32_000);
    expect(times("SIP/")).toEqual([0, 500, 1500, 3500, 7500, 11_500, 15_500, 19_500, 23_500, 27_500, 31_500]);
  });

  test("stops at the ACK, and absorbs what follows until Timer I", async () => {
    const { clock, times, ended, again, transaction, acks, inbox } = await receiving("INVITE");
    transaction.reply(486);
    await clock.advance(600);
    for (const method of ["ACK", "ACK", "INVITE"]) await again(method);
    expect([await ended(), times("SIP/"), acks, inbox.length]).toEqual([5600, [0, 500], [], 1]);
  });

  test("on a connection sends a failure once, and ends at the ACK", async () => {
    const { clock, times, ended, again, transaction } = await receiving("INVITE", "TCP");
    transaction.reply(486);
    await clock.advance(9990);
    await again("ACK");
    expect([await ended(), times("SIP/")]).toEqual([10_000, [5]]);
  });

  test("after a 2xx absorbs the INVITE until Timer L, and passes ACKs up and only 2xx down (RFC 6026)", async () => {
    const { ended, again, transaction, acks, inbox, peer } = await receiving("INVITE");
    for (const status of [200, 180, 486, 200]) transaction.reply(status);
    for (const method of ["INVITE", "ACK"]) await again(method);
    expect([await ended(), peer.statuses, acks.length, inbox.length]).toEqual([32_000, [200, 200], 1, 1]);
  });

  test("answers a CANCEL with 200 and itself with one 487, under one tag", async () => {
    const { again, peer } = await receiving("INVITE");
    await again("CANCEL");
    await again("CANCEL");
    expect(peer.statuses).toEqual([200, 487, 200]);
    expect(new Set(peer.texts.map((text) => responseIn(text).headers.get("to"))).size).toBe(1);
  });

  test("is not changed by a CANCEL after its final response", async () => {
    const { again, peer, transaction } = await receiving("INVITE");
    transaction.onCancel = () => void transaction.reply(200);
    transaction.reply(200);
    await again("CANCEL");
    expect(peer.texts.map((text) => responseIn(text).cseq.method)).toEqual(["INVITE", "CANCEL"]);
    expect(peer.statuses).toEqual([200, 200]);
    expect(new Set(peer.texts.map((text) => responseIn(text).headers.get("to"))).size).toBe(1);
  });
});

describe("a non-INVITE server transaction", () => {
  test("is silent in Trying, then repeats its latest response until Timer J", async () => {
    const { again, ended, transaction, peer, inbox } = await receiving("MESSAGE");
    await again();
    for (const status of [100, 200, 500]) {
      transaction.reply(status);
      await again();
    }
    expect([await ended(), peer.statuses, inbox.length]).toEqual([32_000, [100, 100, 200, 200, 200], 1]);
  });

  test("on a connection ends at its final response", async () => {
    const { endpoint, transaction } = await receiving("MESSAGE", "TCP");
    transaction.reply(200);
    expect(endpoint.transactions).toBe(0);
  });
});

describe("an endpoint", () => {
  test("answers a CANCEL for nothing with 481", async () => {
    expect((await receiving("CANCEL")).peer.statuses).toEqual([481]);
  });

  test.each(["", ";branch=z9hG4bKsame"])("tells requests apart although their Via ends in '%s'", async (branch) => {
    const { peer, clock, inbox } = bench();
    const texts = [1, 2].map(() => textOf("MESSAGE", { Via: `SIP/2.0/UDP old.test${branch}` }));
    for (const text of [...texts, ...texts]) peer.send(text);
    await clock.advance(0);
    expect(inbox).toHaveLength(2);
  });

  test("answers where a request came from, whatever its Via claims", async () => {
    const { peer, clock, network, host } = bench("UDP", { handler: (one) => void one.reply(200) });
    const victim = new RawPeer(network, host, "UDP", "203.0.113.2");
    peer.send(textOf("MESSAGE", { Via: "SIP/2.0/UDP 203.0.113.2;maddr=203.0.113.2;received=203.0.113.2" }));
    await clock.advance(0);
    expect([peer.statuses, victim.heard]).toEqual([[200], []]);
  });

  test("refuses each copy of a malformed request alike, with rport, and keeps nothing", async () => {
    const { peer, clock, endpoint } = bench();
    const text = textOf("INVITE", { Contact: "<" });
    for (const data of [text, text, text.replaceAll("INVITE", "ACK")]) peer.send(data);
    await clock.advance(0);
    expect([peer.statuses, peer.texts[1], endpoint.transactions]).toEqual([[400, 400], peer.texts[0], 0]);
    expect(peer.texts[0]).toMatch(/;rport=5060;received=203\.0\.113\.1\r\n[^]*To: .*;tag=\w+/);
  });

  test("refuses a datagram above its limit with 513", async () => {
    const { peer, clock, inbox } = bench();
    peer.send(requestText(undefined, {}, "x".repeat(9000)));
    await clock.advance(0);
    expect([peer.statuses, inbox]).toEqual([[513], []]);
  });

  test("that is full says 503 to new requests, but still lets a call be cancelled", async () => {
    const { peer, again } = await receiving("INVITE", "UDP", { maxTransactions: 1 });
    peer.send(textOf("CANCEL"));
    await again("MESSAGE");
    await again("CANCEL");
    expect(peer.statuses).toEqual([503, 503, 200, 487]);
  });

  test("that holds 32 MiB of large requests refuses more of them for a while, and serves small ones", async () => {
    const { peer, clock } = bench("UDP", { handler: (one) => void one.reply(401) });
    const large = () => textOf("MESSAGE", { Subject: "x".repeat(8192) });
    for (let count = 0; count < 4096; count++) peer.send(large());
    peer.send(textOf("MESSAGE"));
    await clock.advance(32_000);
    peer.send(large());
    await clock.advance(0);
    expect(peer.statuses.slice(-3)).toEqual([503, 401, 401]);
  });

  test.each([
    ["throws", () => expect.unreachable("broken")],
    ["rejects", () => Promise.reject(new Error("broken"))],
  ])("answers 500 and reports the fault when a handler %s", async (_how, handler) => {
    const { peer, faults, clock } = await receiving("MESSAGE", "UDP", { handler });
    await clock.advance(0);
    expect([peer.statuses, faults.splice(0).length]).toEqual([[500], 1]);
  });
});
