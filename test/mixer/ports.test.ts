import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { PolledPorts } from "../../mixer/linux/polled-ports.ts";
import { DGRAM_PORTS } from "../../mixer/process/dgram-ports.ts";
import type { Ports } from "../../mixer/process/port.ts";
import type { Endpoint } from "../../mixer/rtp/latch.ts";
import { seeded } from "./sound.ts";

const polled = await PolledPorts.load();

async function open(ports: Ports, host = "127.0.0.1") {
  const port = await ports.bind(host, 0);
  onTestFinished(() => port.close());
  const got: { datagram: Buffer; from: Endpoint; waitedMs: number }[] = [];
  port.listen((datagram, from, waitedMs) => got.push({ datagram, from, waitedMs }));
  const receives = (count: number) =>
    vi.waitFor(() => (polled?.read(), expect(got).toHaveLength(count), got), { interval: 2, timeout: 5000 });
  return { port, at: { address: host, port: port.number }, got, receives };
}

const kinds: [string, Ports][] = [["Node's", DGRAM_PORTS]];
if (polled) kinds.push(["polled", polled]);

describe.each(kinds)("%s ports", (_, ports) => {
  test.each(["127.0.0.1", "::1"])("on %s, datagrams come whole, in order and with their sources", async (host) => {
    const random = seeded(7);
    const [ours, ...peers] = [await open(ports, host), await open(DGRAM_PORTS, host), await open(ports, host)];
    const sent = [0, 8192, ...Array.from({ length: 30 }, () => Math.floor(1400 * random()))].map((length) => ({
      datagram: Buffer.from(Array.from({ length }, () => 256 * random())),
      peer: peers[Math.floor(2 * random())]!,
    }));

    for (const { datagram, peer } of sent) peer.port.send(datagram, ours.at);

    expect(await ours.receives(sent.length)).toMatchObject(
      sent.map(({ datagram, peer }) => ({ datagram, from: peer.at })),
    );
  });

  test("an IPv6 socket knows an IPv4 peer by its plain address, and answers it", async () => {
    const [ours, peer] = [await open(ports, "::ffff:127.0.0.1"), await open(DGRAM_PORTS)];
    peer.port.send(Buffer.from("ping"), { address: "127.0.0.1", port: ours.port.number });
    const [{ from } = expect.unreachable()] = await ours.receives(1);
    ours.port.send(Buffer.from("pong"), from);

    expect(from).toEqual(peer.at);
    expect(String((await peer.receives(1))[0]!.datagram)).toBe("pong");
  });

  test("a datagram too long for a transport still looks too long", async () => {
    const ours = await open(ports);
    ours.port.send(Buffer.alloc(20_000), ours.at);
    expect((await ours.receives(1))[0]!.datagram.length).toBeGreaterThan(8192);
  });

  test("a destination that cannot be reached does no harm", async () => {
    const ours = await open(ports);
    for (const port of [0, 65_536, 1.5]) ours.port.send(Buffer.from("lost"), { ...ours.at, port });
    ours.port.send(Buffer.from("lost"), { ...ours.at, address: "::1" });
    ours.port.send(Buffer.from("found"), ours.at);
    expect(String((await ours.receives(1))[0]!.datagram)).toBe("found");
  });

  test("a port that is held is refused with its cause, and is free once closed", async () => {
    const held = await ports.bind("127.0.0.1", 0);
    await expect(ports.bind("127.0.0.1", held.number)).rejects.toMatchObject({
      code: "EADDRINUSE",
      message: `bind EADDRINUSE 127.0.0.1:${held.number}`,
    });
    held.close();
    (await ports.bind("127.0.0.1", held.number)).close();
  });
});

describe.runIf(polled)("polling", () => {
  test("a datagram waits until it is asked for, and says for how long", async () => {
    const ours = await open(polled!);
    // The kernel starts to stamp arrivals a moment after the first socket asks it to.
    await vi.waitFor(async () => {
      ours.got.length = 0;
      ours.port.send(Buffer.from("early"), ours.at);
      await sleep(30);
      expect(ours.got).toEqual([]);
      polled!.read();
      expect(ours.got[0]!.waitedMs).toBeGreaterThan(25);
    }, 5000);
  });

  test("a port that is never empty does not keep the others from being read", async () => {
    const [flooded, quiet] = [await open(polled!), await open(polled!)];
    flooded.port.listen((datagram) => flooded.port.send(datagram, flooded.at));
    for (let count = 0; count < 20; count++) flooded.port.send(Buffer.from("again"), flooded.at);
    quiet.port.send(Buffer.from("once"), quiet.at);
    await quiet.receives(1);
  });

  test("a closed port sends nothing through the socket that took its descriptor", async () => {
    const [peer, closed] = [await open(polled!), await open(polled!)];
    closed.port.close();
    const successor = await open(polled!);
    closed.port.send(Buffer.from("stale"), peer.at);
    closed.port.close();
    successor.port.send(Buffer.from("fresh"), peer.at);
    expect(String((await peer.receives(1))[0]!.datagram)).toBe("fresh");
  });
});
