import { describe, expect, test } from "vitest";
import { parseSipUri } from "../../../sip/index.ts";
import { locate } from "../../../sip/transport/locate.ts";
import { seeded } from "../../support/virtual/network.ts";
import { fakeDns, naptr, srv, type Zone } from "./fake-dns.ts";

const ADDRESSES = { "h.test": ["192.0.2.10"], "a.test": ["192.0.2.11", "2001:db8::11"], "b.test": ["192.0.2.12"] };

async function hops(uri: string, zone: Zone = {}, random?: () => number) {
  const dns = fakeDns({ addresses: ADDRESSES, ...zone });
  const found = await locate(parseSipUri(uri)!, dns, random);
  return { hops: found.map(({ protocol, address, port }) => `${protocol} ${address} ${port}`), asked: dns.asked };
}

describe("locating a server (RFC 3263)", () => {
  test.each([
    ["sip:192.0.2.9", ["UDP 192.0.2.9 5060"]],
    ["sips:[2001:db8::9]", ["TLS 2001:db8::9 5061"]],
    ["sip:192.0.2.9:7;transport=TCP", ["TCP 192.0.2.9 7"]],
    ["sips:192.0.2.9;transport=tcp", ["TLS 192.0.2.9 5061"]],
    ["sip:h.test;maddr=192.0.2.9", ["UDP 192.0.2.9 5060"]],
    ["sips:h.test;transport=udp", []],
    ["sip:h.test;transport=ws", []],
    ["sip:x.Invalid", []],
  ])("%s needs no DNS", async (uri, expected) => {
    expect(await hops(uri)).toEqual({ hops: expected, asked: [] });
  });

  test("a port means an address look-up only", async () => {
    expect(await hops("sip:h.test:7")).toEqual({ hops: ["UDP 192.0.2.10 7"], asked: ["addresses h.test"] });
  });

  test("a transport means its SRV name and no NAPTR", async () => {
    expect((await hops("sip:h.test;transport=tcp")).asked).toEqual(["srv _sip._tcp.h.test", "addresses h.test"]);
  });

  test("NAPTR chooses among the transports that we have, and sips takes only TLS", async () => {
    const zone = {
      naptr: { "h.test": [naptr(30, "SIPS+D2T", "tls"), naptr(10, "SIP+D2S", "sctp"), naptr(20, "SIP+D2T", "tcp")] },
      srv: { sctp: [srv("b.test", 1)], tcp: [srv("b.test", 2)], tls: [srv("b.test", 3)] },
    };
    expect((await hops("sip:h.test", zone)).hops).toEqual(["TCP 192.0.2.12 2"]);
    expect((await hops("sips:h.test", zone)).hops).toEqual(["TLS 192.0.2.12 3"]);
  });

  test("a domain whose NAPTR asks for TLS is not reached over UDP for want of SRV records", async () => {
    const zone = { naptr: { "h.test": [naptr(1, "SIPS+D2T", "tls")] } };
    expect((await hops("sip:h.test", zone)).hops).toEqual(["TLS 192.0.2.10 5061"]);
  });

  test("without NAPTR each transport's SRV name is tried, and targets come by priority with all addresses", async () => {
    const zone = { srv: { "_sip._tcp.h.test": [srv("b.test", 2, 20), srv("a.test", 1, 10)] } };
    expect((await hops("sip:h.test", zone)).hops).toEqual([
      "TCP 192.0.2.11 1",
      "TCP 2001:db8::11 1",
      "TCP 192.0.2.12 2",
    ]);
  });

  test("without SRV the host's own address is used, but not when SRV says there is no service", async () => {
    expect((await hops("sip:h.test")).hops).toEqual(["UDP 192.0.2.10 5060"]);
    expect((await hops("sip:h.test", { srv: { "_sip._udp.h.test": [srv(".", 0)] } })).hops).toEqual([]);
  });

  test("targets of one priority come first in proportion to their weights", async () => {
    const zone = { srv: { "_sip._udp.h.test": [srv("h.test", 1, 0, 10), srv("b.test", 1, 0, 30)] } };
    const random = seeded(2782);
    const draws = await Promise.all(Array.from({ length: 2000 }, () => hops("sip:h.test", zone, random)));
    expect(draws.filter((draw) => draw.hops[0] === "UDP 192.0.2.12 1").length / 2000).toBeCloseTo(0.75, 1);
  });
});
