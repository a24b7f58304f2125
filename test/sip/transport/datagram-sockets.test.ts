import { EventEmitter, once } from "node:events";
import { isIPv4 } from "node:net";
import { constants } from "node:os";
import fc from "fast-check";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { bindBatchedSocket } from "../../../sip/transport/batched/socket.ts";
import { SocketNames, AF_INET6 } from "../../../sip/transport/batched/socket-names.ts";
import { loadSystem } from "../../../sip/transport/batched/system.ts";
import { bindPlainSocket, type DatagramSocket } from "../../../sip/transport/datagram-socket.ts";
import { Interfaces, ipv4Number } from "../../../sip/transport/interfaces.ts";
import { UdpListener } from "../../../sip/transport/udp.ts";
import { Wire } from "./wire.ts";

const system = (await loadSystem())!;
const linux = process.platform === "linux";
const numbers = (count: number) => Array.from({ length: count }, (_, at) => String(at));

function listening(socket: DatagramSocket, address = socket.address) {
  const heard: { data: Buffer; source: object }[] = [];
  const news = new EventEmitter();
  socket.listen((data, source) => (heard.push({ data, source }), news.emit("news")));
  onTestFinished(() => socket.close().catch(() => undefined));
  const hop = { protocol: "UDP", address, port: socket.port } as const;
  const texts = async (count: number) => {
    while (heard.length < count) await once(news, "news");
    return heard.map(({ data }) => data.toString());
  };
  return { socket, hop, heard, texts };
}

const plain = async (host = "127.0.0.1") => listening(await bindPlainSocket(host, 0));

describe.each([
  ["a plain socket", bindPlainSocket],
  ...(linux ? [["a batched socket", async (host, port) => bindBatchedSocket(system, host, port)!] as const] : []),
])("%s", (_kind, bind) => {
  test.each([
    ["127.0.0.1", "127.0.0.1"],
    ["0.0.0.0", "127.0.0.1"],
    ["::1", "::1"],
    ["::", "::1"],
    ["::", "127.0.0.1"],
  ])("on %s exchanges a burst with %s, in order", async (host, address) => {
    const [us, them] = [listening(await bind(host, 0), address), await plain(address)];
    for (const text of numbers(100)) {
      us.socket.send(them.hop, Buffer.from(text));
      them.socket.send(us.hop, Buffer.from(text));
    }
    expect([await us.texts(100), await them.texts(100)]).toEqual([numbers(100), numbers(100)]);
    expect([us.socket.address, us.heard[99].source, them.heard[99].source]).toEqual([host, them.hop, us.hop]);
  });

  test("carries the largest datagram and an empty one", async () => {
    const us = listening(await bind("127.0.0.1", 0));
    const texts = ["x".repeat(65_507), "", "y"];
    for (const text of texts) us.socket.send(us.hop, Buffer.from(text));
    expect(await us.texts(3)).toEqual(texts);
  });

  test("loses only the datagram that is for another family", async () => {
    const [us, them] = [listening(await bind("127.0.0.1", 0)), await plain()];
    for (const address of ["127.0.0.1", "::1", "127.0.0.1"])
      us.socket.send({ ...them.hop, address }, Buffer.from(address));
    expect(await them.texts(2)).toEqual(["127.0.0.1", "127.0.0.1"]);
  });

  test("sends what it was given before it closes, and frees its port", async () => {
    const [us, them] = [listening(await bind("127.0.0.1", 0)), await plain()];
    us.socket.send(them.hop, Buffer.from("last"));
    await us.socket.close();
    expect(await them.texts(1)).toEqual(["last"]);
    expect(listening(await bind("127.0.0.1", us.hop.port)).hop).toEqual(us.hop);
  });
});

describe.runIf(linux)("a batched socket", () => {
  test("sends a turn's datagrams together, before the loop goes on", async () => {
    const sendmmsg = vi.fn(system.sendmmsg);
    const us = listening(bindBatchedSocket({ ...system, sendmmsg }, "127.0.0.1", 0)!);
    for (const text of numbers(40)) us.socket.send(us.hop, Buffer.from(text));
    await new Promise((resolve) => process.nextTick(resolve));
    expect(sendmmsg.mock.results.map(({ value }) => value)).toEqual([32, 8]);
  });

  test("keeps order while the kernel is short of room, and passes over a datagram that it refuses", async () => {
    let calls = 0;
    const cramped = {
      ...system,
      sendmmsg: (fd, vector, count) => (++calls % 3 === 1 ? -1 : system.sendmmsg(fd, vector, Math.min(count, 7), 0)),
      errno: () => (calls === 1 ? constants.errno.ENETUNREACH : constants.errno.EAGAIN),
    };
    const [us, them] = [listening(bindBatchedSocket(cramped, "127.0.0.1", 0)!), await plain()];
    for (const text of numbers(150)) us.socket.send(them.hop, Buffer.from(text));
    expect(await them.texts(149)).toEqual(numbers(150).slice(1));
  });

  test("names a link-local peer with its interface", () => {
    const names = new SocketNames(system, AF_INET6, 1);
    names.write(0, "fe80::0:1%lo", 5060);
    expect(names.read(0)).toEqual({ protocol: "UDP", address: "fe80::1%lo", port: 5060 });
  });
});

test("a port in use is refused with Node's usual error", async () => {
  const opening = UdpListener.open("127.0.0.1", (await plain()).hop.port, { receive() {} });
  await expect(opening).rejects.toMatchObject({ code: "EADDRINUSE" });
});

test("UDP is served where koffi does not load", async () => {
  const receive = (data, flow) => echo.send(flow, data);
  const echo = await UdpListener.open("127.0.0.1", 0, { receive }, async () => undefined);
  onTestFinished(() => echo.close());
  expect(await (await Wire.open("UDP", echo.port)).ask("SIP/2.0 200 OK\r\n\r\n")).toBe(200);
});

test("an IPv4 address is read as Node reads it", () => {
  const parts = fc.array(fc.constantFrom("0", "7", "10", "255", "127", "9", "256", "01", "", "a"), {
    minLength: 3,
    maxLength: 5,
  });
  const agrees = (octets: string[]) =>
    ipv4Number(octets.join(".")) ===
    (isIPv4(octets.join(".")) ? Buffer.from(octets.map(Number)).readInt32BE() : undefined);
  fc.assert(fc.property(parts, agrees), { seed: 1, numRuns: 2000 });
});

test("a server on every address faces a peer with the one on its subnet", () => {
  expect(["127.9.9.9", "::1"].map((peer) => new Interfaces("::").facing(peer))).toEqual(["127.0.0.1", "::1"]);
});
