import { describe, expect, test } from "vitest";
import type { Endpoint } from "../../mixer/rtp/latch.ts";
import { writeReport } from "../../mixer/rtp/rtcp.ts";
import { keysFor, PCMU } from "./formats.ts";
import { Handset } from "./handset.ts";
import { type JoinOptions, VirtualRoom } from "./virtual-room.ts";

const PRIVATE = { address: "10.0.0.5", port: 4000, rtcpPort: 4001 };
const NAT = "198.51.100.1";
const MAPPED = { address: NAT, port: 31_000 };
const NEIGHBOUR = { address: NAT, port: 31_002 };
const STRANGER = { address: "203.0.113.9", port: 31_000 };

async function behindNat(options: JoinOptions = {}) {
  const room = new VirtualRoom();
  const ann = await room.join(PCMU, undefined, { remote: PRIVATE, signallingAddress: NAT, ...options });
  return {
    room,
    ann,
    /** Whether a packet from there is accepted. */
    accepts: (from: Endpoint, packet = ann.speak()): boolean => {
      const before = ann.session.statistics().packetsReceived;
      ann.deliver(packet, from);
      return ann.session.statistics().packetsReceived > before;
    },
    destination: async (channel = "rtp"): Promise<Endpoint | undefined> => {
      ann.datagrams.length = 0;
      await room.run(channel === "rtp" ? 40 : 8000);
      return ann.datagrams.find((datagram) => datagram.channel === channel)?.to;
    },
  };
}

describe("the first source", () => {
  test("media goes to the declared address until the signalling host sends, and then there alone", async () => {
    const { accepts, destination } = await behindNat();
    expect(await destination()).toEqual({ address: "10.0.0.5", port: 4000 });

    expect([MAPPED, NEIGHBOUR, STRANGER, MAPPED].map((from) => accepts(from))).toEqual([true, false, false, true]);
    expect(await destination()).toEqual(MAPPED);
  });

  test("a host that signalling never named cannot win by being first", async () => {
    const { accepts, destination } = await behindNat();

    expect([STRANGER, MAPPED].map((from) => accepts(from))).toEqual([false, true]);
    expect(await destination()).toEqual(MAPPED);
  });

  test("noise and payload types that were not agreed do not latch", async () => {
    const { ann, accepts } = await behindNat();

    ann.deliver(Buffer.from("not a packet of any kind"), NEIGHBOUR);
    ann.deliver(ann.packet(Buffer.alloc(160), 55), NEIGHBOUR);

    expect(accepts(MAPPED)).toBe(true);
  });

  test("the very endpoint that was declared displaces another port of its host, for good", async () => {
    const { accepts, destination } = await behindNat({ remote: { ...MAPPED, rtcpPort: 31_001 } });

    expect([NEIGHBOUR, MAPPED, NEIGHBOUR].map((from) => accepts(from))).toEqual([true, true, false]);
    expect(await destination()).toEqual(MAPPED);
  });

  test("under SRTP any host may be first, but only with the key", async () => {
    const { accepts, destination } = await behindNat({ srtp: keysFor("AES_CM_128_HMAC_SHA1_80") });

    expect(accepts(MAPPED, new Handset(PCMU).speak())).toBe(false);
    expect([STRANGER, MAPPED].map((from) => accepts(from))).toEqual([true, false]);
    expect(await destination()).toEqual(STRANGER);
  });

  test("a peer that only listens can still open its path", async () => {
    const { ann, destination } = await behindNat({ receive: false });

    ann.deliver(ann.speak(), MAPPED);

    expect(await destination()).toEqual(MAPPED);
  });

  test("addresses are compared by value, not by spelling", async () => {
    const v6 = await behindNat({ signallingAddress: "2001:DB8:0:0::1" });
    const mapped = await behindNat({ signallingAddress: `::ffff:${NAT}` });

    expect([v6.accepts({ address: "2001:db8::1", port: 9 }), mapped.accepts(MAPPED)]).toEqual([true, true]);
  });

  test("RTCP latches to a port of its own", async () => {
    const { ann, accepts, destination } = await behindNat();
    const report = writeReport(ann.ssrc, Buffer.from("ann"), undefined, []);
    accepts(MAPPED);

    for (const from of [STRANGER, { address: NAT, port: 777 }, NEIGHBOUR]) ann.deliverRtcp(report, from);

    expect(await destination("rtcp")).toEqual({ address: NAT, port: 777 });
  });
});

describe("a new offer and answer", () => {
  test("that changes nothing gives nobody a second chance", async () => {
    const { ann, accepts, destination } = await behindNat();
    accepts(MAPPED);

    ann.reconfigure({});

    expect(accepts(NEIGHBOUR)).toBe(false);
    expect(await destination()).toEqual(MAPPED);
  });

  test("with a new port latches anew, though packets from the old one are still arriving", async () => {
    const { ann, accepts, destination } = await behindNat();
    accepts(MAPPED);

    ann.reconfigure({ remote: { ...PRIVATE, port: 5000 } });

    expect([MAPPED, NEIGHBOUR, MAPPED].map((from) => accepts(from))).toEqual([true, true, false]);
    expect(await destination()).toEqual(NEIGHBOUR);
  });

  test("from a peer without NAT moves media at once, though only the old port is sending", async () => {
    const { ann, accepts, destination } = await behindNat({ remote: { ...MAPPED, rtcpPort: 31_001 } });
    accepts(MAPPED);

    ann.reconfigure({ remote: { ...NEIGHBOUR, rtcpPort: 31_003 } });
    accepts(MAPPED);

    expect(await destination()).toEqual(NEIGHBOUR);
  });

  test("closes again on the old source if that goes on sending", async () => {
    const { room, ann, accepts, destination } = await behindNat();
    accepts(MAPPED);

    ann.reconfigure({ remote: { ...PRIVATE, port: 5000 } });
    await room.run(1500);

    expect([MAPPED, NEIGHBOUR].map((from) => accepts(from))).toEqual([true, false]);
    expect(await destination()).toEqual(MAPPED);
  });

  test("after a hold accepts a new NAT binding", async () => {
    const { room, ann, accepts } = await behindNat();
    accepts(MAPPED);
    ann.reconfigure({ send: false, receive: false });
    await room.run(3000);

    ann.reconfigure({ send: true, receive: true });

    expect([STRANGER, NEIGHBOUR].map((from) => accepts(from))).toEqual([false, true]);
  });

  test("that withdraws the address stops even RTCP", async () => {
    const { room, ann, accepts } = await behindNat();
    accepts(MAPPED);

    ann.reconfigure({ remote: undefined, send: false });
    ann.datagrams.length = 0;
    accepts(MAPPED);
    await room.run(8000);

    expect(ann.datagrams).toEqual([]);
  });
});
