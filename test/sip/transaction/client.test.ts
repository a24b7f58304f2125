import { describe, expect, test } from "vitest";
import { requestIn } from "../message/text.ts";
import { bench } from "./bench.ts";

async function sending(method: string, ...args: Parameters<typeof bench>) {
  const scene = bench(...args);
  const sent = scene.send(method, { flow: scene.flow }, undefined, [["Route", "<sip:edge.test;lr>"]]);
  await scene.clock.advance(scene.flow.protocol === "UDP" ? 0 : 5);
  return { ...scene, sent };
}

describe("an INVITE client transaction", () => {
  test("resends on Timer A and gives 408 on Timer B", async () => {
    const { times, ended, sent } = await sending("INVITE");
    expect(await ended()).toBe(32_000);
    expect([times("INVITE"), sent.statuses()]).toEqual([[0, 500, 1500, 3500, 7500, 15_500, 31_500], [408]]);
  });

  test("after a provisional response neither resends nor times out", async () => {
    const { times, answer, clock, sent } = await sending("INVITE");
    await answer("INVITE", 180);
    await clock.advance(100_000);
    expect([times("INVITE"), sent.statuses()]).toEqual([[0], [180]]);
  });

  test("acknowledges each copy of a failure until Timer D, and reports it once", async () => {
    const { times, answer, clock, ended, sent, peer } = await sending("INVITE");
    await answer("INVITE", 486);
    await clock.advance(31_000);
    await answer("INVITE", 486);
    expect([await ended(), times("ACK"), sent.statuses()]).toEqual([32_000, [0, 31_000], [486]]);
    const [invite, ack] = peer.texts.map(requestIn);
    expect(ack).toMatchObject({ uri: invite!.uri, via: invite!.via, cseq: { number: invite!.cseq.number } });
    expect([ack!.to.parameters.get("tag"), ack!.headers.get("route")]).toEqual(["b", "<sip:edge.test;lr>"]);
  });

  test("passes on every 2xx until Timer M, acknowledges none, and drops the rest (RFC 6026)", async () => {
    const { times, answer, ended, sent } = await sending("INVITE");
    for (const status of [200, 180, 486, 200]) await answer("INVITE", status);
    expect(await ended()).toBe(32_000);
    await answer("INVITE", 200);
    expect([sent.statuses(), times("ACK")]).toEqual([[200, 200], []]);
  });

  test("holds a CANCEL until a provisional response, and sends it once on the INVITE's branch", async () => {
    const { times, answer, clock, sent, peer } = await sending("INVITE");
    sent.cancel([["Reason", "SIP;cause=200"]]);
    await clock.advance(300);
    for (const status of [100, 180]) await answer("INVITE", status);
    await answer("CANCEL", 200);
    await answer("INVITE", 487);
    expect([times("CANCEL"), sent.statuses()]).toEqual([[300], [100, 180, 487]]);
    const [invite, cancel] = peer.texts.map(requestIn);
    expect([cancel!.via, cancel!.headers.get("reason")]).toEqual([invite!.via, "SIP;cause=200"]);
  });

  test("ends in 487 if its CANCEL brings no final response", async () => {
    const { answer, ended, sent } = await sending("INVITE");
    await answer("INVITE", 180);
    sent.cancel();
    expect([await ended(), sent.statuses()]).toEqual([32_000, [180, 487]]);
  });
});

describe("a non-INVITE client transaction", () => {
  test("resends on Timer E, at most T2 apart, and gives 408 on Timer F", async () => {
    const { times, ended, sent } = await sending("NOTIFY");
    expect([await ended(), sent.statuses()]).toEqual([32_000, [408]]);
    expect(times("NOTIFY")).toEqual([0, 500, 1500, 3500, 7500, 11_500, 15_500, 19_500, 23_500, 27_500, 31_500]);
  });

  test("slows to T2 after a provisional response, and still times out", async () => {
    const { times, answer, ended, sent } = await sending("NOTIFY");
    await answer("NOTIFY", 100);
    expect([await ended(), sent.statuses()]).toEqual([32_000, [100, 408]]);
    expect(times("NOTIFY").slice(0, 4)).toEqual([0, 500, 4500, 8500]);
  });

  test("ends at its final response, which is reported once", async () => {
    const { answer, endpoint, clock, sent } = await sending("NOTIFY");
    for (const status of [200, 200, 500]) await answer("NOTIFY", status);
    expect([sent.statuses(), endpoint.transactions, clock.pending]).toEqual([[200], 0, 0]);
  });
});

describe.each(["INVITE", "MESSAGE"])("a client transaction for %s", (method) => {
  test("sends once on a connection, and still times out", async () => {
    const { times, ended, sent } = await sending(method, "TCP");
    expect([await ended(), times(method), sent.statuses()]).toEqual([32_000, [0], [408]]);
  });

  test("on a connection does not linger after a failure", async () => {
    const { answer, ended } = await sending(method, "TCP");
    await answer(method, 404);
    expect(await ended()).toBe(10);
  });

  test("gives 503 as soon as its connection closes", async () => {
    const { peer, ended, sent } = await sending(method, "TCP");
    peer.host.disconnect();
    expect([await ended(), sent.statuses()]).toEqual([5, [503]]);
  });

  test("ignores a response with another branch or method", async () => {
    const { answer, peer, sent } = await sending(method);
    await answer(method, 200, peer, (text) => text.replace("z9hG4bK", "z9hG4bKx"));
    await answer(method, 200, peer, (text) => text.replace(method, "BYE"));
    expect(sent.statuses()).toEqual([]);
  });

  test("gives a reply the Vias of its request, even if the peer left them out", async () => {
    const { send, flow, answer, clock, peer } = bench();
    const sent = send(method, { flow }, undefined, [["Via", "SIP/2.0/UDP caller.test;branch=z9hG4bKc"]]);
    await clock.advance(0);
    await answer(method, 487, peer, (text) => text.replace(/Via: .*caller.*\r\n/, ""));
    expect(sent.replies[0]?.headers.list("via")).toEqual(["SIP/2.0/UDP caller.test;branch=z9hG4bKc"]);
  });
});
