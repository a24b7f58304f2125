import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { WebSocket } from "ws";
import { formatHostPort } from "../../sip/index.ts";
import { requestText } from "../sip/message/text.ts";
import { Wire } from "../sip/transport/wire.ts";
import { needsIsolation } from "../support/isolation.ts";
import { ServerProcess } from "../support/server-process.ts";
import { SocketClient } from "../support/socket-client.ts";

const PROTOCOLS = ["UDP", "TCP", "TLS", "WS"] as const;
const LIMIT = 20_000;
const COOKIE = Buffer.from([0x21, 0x12, 0xa4, 0x42]);

function wireTo(server: ServerProcess, protocol: (typeof PROTOCOLS)[number], host?: string) {
  const { sipPort, tlsPort, httpPort } = server;
  return Wire.open(protocol, { UDP: sipPort, TCP: sipPort, TLS: tlsPort, WS: httpPort }[protocol], host);
}

/** Checks that a STUN Binding request is told this address and the wire's port (RFC 5389 §15.2). */
async function expectStunAnswer(wire: Wire, address: number[]) {
  const id = Buffer.concat([COOKIE, randomBytes(12)]);
  wire.send(Buffer.concat([Buffer.from([0, 1, 0, 0]), id]));
  await wire.until(() => wire.chunks.length > 0);
  const masked = (bytes: number[]) => bytes.map((byte, at) => byte ^ id[at]!);
  const { length } = address;
  const attribute = [0, 0x20, 0, 4 + length, 0, length === 4 ? 1 : 2, ...masked([wire.port >> 8, wire.port & 255])];
  expect([...wire.chunks[0]!]).toEqual([1, 1, 0, 8 + length, ...id, ...attribute, ...masked(address)]);
}

describe("a running server", () => {
  let server: ServerProcess;
  beforeAll(async () => {
    server = await ServerProcess.start({ users: ["ann", "bo"], tls: true, args: ["--max-message-bytes", `${LIMIT}`] });
  });
  afterAll(async () => {
    await server.close();
    expect(server.output).not.toContain('"level":"error"');
  });

  test.each(PROTOCOLS)("answers on the %s flow that a request used, and goes on after a 400", async (protocol) => {
    const wire = await wireTo(server, protocol);
    expect(await wire.ask(requestText(undefined, { From: "<" }))).toBe(400);
    expect(await wire.ask(requestText(undefined, { Via: "SIP/2.0/UDP x.invalid:9;branch=z9hG4bK1" }))).toBe(200);
    expect(wire.text).toMatch(/400 Malformed From header[^]*;rport=\d+[^]*z9hG4bK1;received=127\.0\.0\.1\r\n/);
  });

  test.each(["TCP", "TLS", "WS"] as const)("answers a keep-alive on %s with one line end", async (protocol) => {
    const wire = await wireTo(server, protocol);
    wire.send("\r\n\r\n");
    await wire.ask(requestText());
    await wire.until(() => wire.text.replace(/SIP[^]*?\r\n\r\n/, "") !== "");
    expect(wire.text.replace(/SIP[^]*?\r\n\r\n/, "")).toBe("\r\n");
  });

  test("on UDP answers STUN keep-alives, and passes over line ends in silence", async () => {
    const wire = await wireTo(server, "UDP");
    wire.send("\r\n\r\n");
    await expectStunAnswer(wire, [127, 0, 0, 1]);
  });

  test("takes a WebSocket message that is binary and has no Content-Length", async () => {
    const wire = await wireTo(server, "WS");
    const head = Buffer.from(requestText(undefined, { "Content-Length": undefined }));
    expect(await wire.ask(Buffer.concat([head, Buffer.from([0xff, 0])]))).toBe(200);
  });

  test.each([
    ["/ws", "chat", "400"],
    ["/elsewhere", "sip", "404"],
  ])("refuses a WebSocket at %s for %s with %s", async (path, subprotocol, status) => {
    const [error] = await once(new WebSocket(`ws://127.0.0.1:${server.httpPort}${path}`, subprotocol), "error");
    expect(String(error)).toContain(status);
  });

  test.each(["UDP", "TCP", "TLS"] as const)("on %s refuses too large a message with 513", async (protocol) => {
    const wire = await wireTo(server, protocol);
    expect(await wire.ask(requestText(undefined, {}, "x".repeat(LIMIT)))).toBe(513);
    if (protocol !== "UDP") await wire.ended();
  });

  test("closes a WebSocket whose message is too large with 1009", async () => {
    const wire = await wireTo(server, "WS");
    await wire.ask(requestText(undefined, {}, "x".repeat(LIMIT)));
    expect(wire.closed).toBe(1009);
  });

  test("serves others while a request trickles in, and then answers it and the two behind it", async () => {
    const [slow, quick] = [await wireTo(server, "TCP"), await wireTo(server, "TCP")];
    const text = requestText(undefined, {}, "body");
    for (const character of text.slice(0, -1)) {
      slow.send(character);
      expect(await quick.ask(requestText())).toBe(200);
    }
    slow.send(text.slice(-1) + requestText() + requestText());
    await slow.until(() => slow.statuses.length === 3);
    expect(slow.statuses).toEqual([200, 200, 200]);
  });

  test("keeps a watcher on TCP informed while garbage comes in on every port", async () => {
    const ann = await SocketClient.open("ann", server.sipPort);
    const watch = await (await SocketClient.open("bo", server.sipPort, { protocol: "TCP" })).subscribe("ann");
    const garbage = ["\0".repeat(3000), "\r\n".repeat(5000), "SIP/2.0 200\r\n\r\n", "INVITE\r\nv:\r\nl: -1\r\n\r\n"];
    const inTheClear = [server.tlsPort, server.httpPort].map((port) => Wire.open("TCP", port));
    for (const wire of await Promise.all([...PROTOCOLS.map((one) => wireTo(server, one)), ...inTheClear])) {
      for (const data of garbage) wire.send(data);
    }
    expect((await ann.publish("busy")).status).toBe(200);
    await watch.until(() => watch.bodies.length === 2);
    expect(watch.bodies[1]?.toString()).toContain("<rpid:busy/>");
  });
});

// 192.0.2.1 is the address that the namespace has besides loopback.
describe.runIf(needsIsolation())("a server that is opened up", () => {
  async function servesAt(host: string, ...addresses: string[]) {
    const server = await ServerProcess.start({ users: ["ann"], tls: true, host });
    onTestFinished(() => server.close());
    for (const address of addresses) {
      const ping = () => requestText(`OPTIONS sip:${formatHostPort(address, server.sipPort)} SIP/2.0`);
      for (const protocol of PROTOCOLS) {
        const wire = await wireTo(server, protocol, address);
        expect([await wire.ask(ping()), /received=(.*)/.exec(wire.text)?.[1]]).toEqual([200, address]);
      }
      for (const protocol of ["UDP", "TCP"] as const) {
        const ann = await SocketClient.open("ann", server.sipPort, { host: address, protocol });
        await ann.subscribe("ann");
        const place = { host: address, port: server.sipPort };
        expect(ann.inbox).toMatchObject([{ method: "NOTIFY", via: place, contacts: [{ sip: place }] }]);
      }
    }
    return server;
  }

  test("on 0.0.0.0 gives each client the address that it can reach", async () => {
    const server = await servesAt("0.0.0.0", "127.0.0.1", "192.0.2.1");
    expect(server.output).toContain(`192.0.2.1:${server.sipPort} (UDP and TCP)`);
    expect(server.output).not.toContain("Only this machine");
  });

  test("on :: serves both families", async () => {
    const server = await servesAt("::", "::1", "127.0.0.1", "192.0.2.1");
    await expectStunAnswer(await wireTo(server, "UDP"), [127, 0, 0, 1]);
  });

  test("on ::1 serves IPv6", async () => {
    const server = await servesAt("::1", "::1");
    await expectStunAnswer(await wireTo(server, "UDP", "::1"), [...Buffer.alloc(15), 1]);
  });
});
