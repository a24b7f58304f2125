import { describe, expect, test } from "vitest";
import { firstRequest } from "../../../sip/index.ts";
import { RawPeer } from "../../support/virtual/raw-peer.ts";
import { requestText } from "../message/text.ts";
import { fakeDns, srv } from "../transport/fake-dns.ts";
import { bench } from "./bench.ts";

const methodsOf = ({ heard }: RawPeer) => heard.map(({ text, flow }) => `${flow.protocol} ${text.split(" ")[0]}`);

/** h.test is served by `peer` and, failing that, by `backup`. */
async function twoServers(method: string, transport = "udp") {
  const resolver = fakeDns({
    srv: { [`_sip._${transport}.h.test`]: [srv("main.test", 5060, 1), srv("backup.test", 5060, 2)] },
    addresses: { "main.test": ["203.0.113.1"], "backup.test": ["203.0.113.2"] },
  });
  const scene = bench("UDP", { resolver });
  const backup = new RawPeer(scene.network, scene.host, "UDP", "203.0.113.2");
  backup.host.tcp = "accepts";
  const sent = scene.send(method, undefined);
  await scene.clock.advance(100);
  return { ...scene, backup, sent };
}

describe("a request to a domain with two servers", () => {
  test("goes to the second, on a new branch, when the first says 503", async () => {
    const { answer, peer, backup, sent } = await twoServers("INVITE");
    await answer("INVITE", 503);
    await answer("INVITE", 200, backup);
    expect([methodsOf(peer), sent.statuses()]).toEqual([["UDP INVITE", "UDP ACK"], [200]]);
    expect(backup.texts[0]).not.toContain(/branch=\w+/.exec(peer.texts[0]!)![0]);
  });

  test("is still whole for the second when a fork behind the first accepts after its 503", async () => {
    const { answer, ended, peer, sent } = await twoServers("INVITE");
    await answer("INVITE", 503);
    await answer("INVITE", 200, peer, (text) => text.replace(";tag=b\r\n", ";tag=fork\r\n"));
    await ended();
    expect(sent.statuses()).toEqual([200, 408]);
    expect(sent.replies[1]!.headers.get("call-id")).toBe(sent.request.headers.get("call-id"));
  });

  test("goes to the second when the first is silent, and ends as the second does", async () => {
    const { answer, clock, backup, sent } = await twoServers("MESSAGE");
    await clock.advance(32_000);
    await answer("MESSAGE", 503, backup);
    expect(sent.replies).toMatchObject([{ status: 503, flow: { address: "203.0.113.2" } }]);
  });

  test("goes to the second when the first refuses the connection", async () => {
    expect(methodsOf((await twoServers("MESSAGE", "tcp")).backup)).toEqual(["TCP MESSAGE"]);
  });

  test.each([
    [404, [404]],
    [100, [100, 408]],
  ])("stays with the first once that has said %i", async (status, statuses) => {
    const { answer, ended, backup, sent } = await twoServers("MESSAGE");
    await answer("MESSAGE", status);
    await ended();
    expect([sent.statuses(), backup.heard]).toEqual([statuses, []]);
  });

  test("goes no further once it is cancelled", async () => {
    const { ended, backup, sent } = await twoServers("INVITE");
    sent.cancel();
    await ended();
    expect([sent.statuses(), backup.heard]).toEqual([[487], []]);
  });
});

test("a request still gets a final reply if the resolver fails", async () => {
  const resolver = { ...fakeDns({}), naptr: () => Promise.reject(new Error("No DNS")) };
  const { send, clock, faults } = bench("UDP", { resolver });
  const sent = send("MESSAGE", undefined);
  await clock.advance(0);
  expect([sent.statuses(), faults.splice(0).length]).toEqual([[503], 1]);
});

test("a request for a sips URI takes TLS to a route that does not ask for it", async () => {
  const { send, clock, peer } = bench();
  peer.host.tcp = "accepts";
  send("MESSAGE", undefined, "sips:bo@h.test", [["Route", "<sip:203.0.113.1:5060;lr>"]]);
  await clock.advance(100);
  expect(methodsOf(peer)).toEqual(["TLS MESSAGE"]);
});

describe("a name that leads to another program on the machine of a server", () => {
  const URI = "sip:bo@h.test:5060;transport=tcp";

  function protectedBench() {
    const scene = bench("UDP", { resolver: fakeDns({ addresses: { "h.test": ["203.0.113.1"] } }) });
    scene.peer.host.tcp = "accepts";
    Object.assign(scene.host, { mayBeOwnService: () => true });
    scene.endpoint.protect(undefined as never);
    return { ...scene, before: scene.network.connections };
  }

  test("gets no connection for a request", async () => {
    const { send, clock, network, before } = protectedBench();
    const sent = send("BYE", undefined, URI);
    await clock.advance(100);
    expect([sent.statuses(), network.connections]).toEqual([[503], before]);
  });

  test.each([
    ["gets no connection from a caller who shuns it", true, 0],
    ["is reached by a caller who does not, as for a trunk", false, 1],
  ])("%s", async (_behaviour, shunned, opened) => {
    const { endpoint, clock, network, before } = protectedBench();
    const request = firstRequest("MESSAGE", URI, { from: "<sip:ann@h.test>", to: `<${URI}>` });
    const first = endpoint.flowsTo(request, () => shunned).next();
    await clock.advance(100);
    expect([(await first).done, network.connections - before]).toEqual([shunned, opened]);
  });
});

describe("a request of more than 1,300 bytes to a peer on UDP", () => {
  const URI = "sip:bo@203.0.113.1";

  test("takes TCP if the peer does", async () => {
    const { send, flow, clock, peer } = bench();
    peer.host.tcp = "accepts";
    send("NOTIFY", { flow }, URI, [], 1300);
    await clock.advance(100);
    expect(peer.texts).toEqual([expect.stringContaining("Via: SIP/2.0/TCP")]);
  });

  test("waits T1 for a firewall that drops TCP, and only the first time", async () => {
    const { send, flow, clock, peer, times } = bench();
    peer.host.tcp = "ignores";
    for (let count = 0; count < 2; count++) {
      send("NOTIFY", { flow }, URI, [], 1300);
      await clock.advance(600);
    }
    expect(times("NOTIFY").slice(0, 2)).toEqual([500, 600]);
  });

  test("tries TCP again after ten minutes, by when no timer is left", async () => {
    const { send, flow, clock, peer } = bench();
    peer.host.tcp = "ignores";
    send("NOTIFY", { flow }, URI, [], 1300);
    await clock.advance(599_000);
    expect(clock.pending).toBe(1);
    await clock.advance(2000);
    expect(clock.pending).toBe(0);

    peer.host.tcp = "accepts";
    send("NOTIFY", { flow }, URI, [], 1300);
    await clock.advance(100);
    expect(methodsOf(peer).at(-1)).toBe("TCP NOTIFY");
  });

  test("stays on UDP through a NAT", async () => {
    const { send, flow, clock, peer } = bench();
    peer.host.tcp = "accepts";
    send("NOTIFY", { flow }, "sip:bo@10.0.0.7", [], 1300);
    await clock.advance(0);
    expect(methodsOf(peer)).toEqual(["UDP NOTIFY"]);
  });

  test("can be cancelled after falling back from a connection that was dead", async () => {
    const { send, flow, clock, peer, host, answer } = bench();
    host.connect = async (hop) => ({ ...hop, connection: "closed already" });
    const sent = send("INVITE", { flow }, URI, [], 1300);
    await clock.advance(0);
    await answer("INVITE", 180);
    sent.cancel();
    await clock.advance(0);
    expect(methodsOf(peer)).toEqual(["UDP INVITE", "UDP CANCEL"]);
  });
});

test.each([
  ["for a large request", "UDP", 1300],
  ["in place of one that has gone", "TCP", 0],
] as const)("a connection %s is asked of the edge that the peer used", async (_why, protocol, size) => {
  const { send, flow, clock, peer, host } = bench(protocol);
  const asked = [];
  peer.host.disconnect();
  host.connect = async (hop) => void asked.push(hop);
  send("BYE", { flow: { ...flow, edge: "b" } }, "sip:203.0.113.1;transport=tcp", [], size);
  await clock.advance(100);
  expect(asked).toEqual([{ protocol: "TCP", address: "203.0.113.1", port: 5060, edge: "b" }]);
});

describe("a request to a peer whose connection has gone", () => {
  test.each([
    ["bo", ["WS BYE"]],
    ["mallory", []],
  ])("follows its device only to a connection of the same user (%s)", async (user, expected) => {
    const { send, flow, clock, peer, host, network, endpoint, inbox } = bench("WS");
    peer.host.disconnect();
    const back = new RawPeer(network, host, "WS", "203.0.113.2");
    back.send(requestText(undefined, { Contact: "<sip:x@device.invalid>" }));
    endpoint.authenticated(await clock.until(() => inbox[0]), user);
    send("BYE", { flow, user: "bo" }, "sip:x@device.invalid");
    await clock.advance(100);
    expect(methodsOf(back)).toEqual(expected);
  });

  test.each([
    ["reconnects to the address that it came from", "TCP", "203.0.113.1", ["TCP BYE"]],
    ["never goes to another machine", "TCP", "203.0.113.2", []],
    ["never drops from TLS to TCP", "TLS", "203.0.113.1", []],
  ] as const)("%s", async (_behaviour, protocol, address, expected) => {
    const { send, flow, clock, peer, host, network } = bench(protocol);
    const other = new RawPeer(network, host, "UDP", "203.0.113.2");
    peer.host.disconnect();
    peer.host.tcp = other.host.tcp = "accepts";
    send("BYE", { flow }, `sip:${address};transport=tcp`);
    await clock.advance(100);
    expect([peer, other].flatMap(methodsOf)).toEqual(expected);
  });
});
