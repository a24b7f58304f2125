import { once } from "node:events";
import { connect } from "node:net";
import { generate } from "selfsigned";
import { describe, expect, onTestFinished, test } from "vitest";
import { Endpoint, firstRequest, Sockets, systemClock, type Flow, type Reply } from "../../../sip/index.ts";
import type { SocketOptions } from "../../../sip/transport/sockets.ts";
import { requestText } from "../message/text.ts";
import { fakeDns, srv, type Zone } from "./fake-dns.ts";
import { Wire } from "./wire.ts";

/** An endpoint on loopback that answers everything with 200. */
async function listening(options: Partial<SocketOptions> = {}, zone: Zone = {}) {
  const limits = { maxConnections: 100, maxMessageBytes: 4000, messageTimeout: 30_000 };
  const sockets = new Sockets({ host: "127.0.0.1", ...limits, ...options });
  const faults: unknown[] = [];
  const onFault = (fault: unknown) => void faults.push(fault);
  onTestFinished(async () => {
    await sockets.close();
    expect(faults).toEqual([]);
  });
  const port = await sockets.listen(0);
  const parts = { clock: systemClock(onFault), transport: sockets, resolver: fakeDns(zone), onFault };
  const endpoint = new Endpoint({ ...parts, ...limits, maxTransactions: 100 });
  const flows: Flow[] = [];
  endpoint.start({ request: (one) => void (flows.push(one.flow), one.reply(200)), ack: () => undefined });
  const ask = (uri: string) => {
    const request = firstRequest("OPTIONS", uri, { from: "<sip:a@h.test>", to: `<${uri}>` }, []);
    return new Promise<Reply>((resolve) => endpoint.request(request, undefined, resolve));
  };
  return { sockets, port, flows, ask };
}

async function identityOf(name: string) {
  const { cert, private: key } = await generate([{ name: "commonName", value: name }], {
    keyType: "ec",
    algorithm: "sha256",
    extensions: [{ name: "subjectAltName", altNames: [{ type: 2, value: name }] }],
  });
  return { cert: Buffer.from(cert), key: Buffer.from(key) };
}

describe("a connection to us", () => {
  test.each([
    ["says nothing", ""],
    ["stops within the headers", requestText().slice(0, 50)],
    ["stops within the body", requestText(undefined, { "Content-Length": "999" }, "x")],
  ])("that %s is closed in time, unanswered", async (_what, text) => {
    const wire = await Wire.open("TCP", (await listening({ messageTimeout: 100 })).port);
    wire.send(text);
    await wire.ended();
    expect(wire.text).toBe("");
  });

  test("cannot put off its deadline by trickling, while one that rests between messages stays", async () => {
    const { port } = await listening({ messageTimeout: 1000 });
    const resting = await Wire.open("TCP", port);
    await resting.ask(requestText());
    const trickling = await Wire.open("TCP", port);
    const drip = setInterval(() => trickling.send("x"), 20);
    await trickling.ended().finally(() => clearInterval(drip));
    expect(await resting.ask(requestText())).toBe(200);
  });

  test("that never finishes its TLS handshake is closed", async () => {
    const { sockets, flows } = await listening({ messageTimeout: 100 });
    await (await Wire.open("TCP", await sockets.listenTls(0, await identityOf("h.test")))).ended();
    expect(flows).toEqual([]);
  });

  test("beyond the limit is closed, over TCP and TLS, and those within it go on", async () => {
    const { port, sockets } = await listening({ maxConnections: 1 });
    const tlsPort = await sockets.listenTls(0, await identityOf("h.test"));
    const first = await Wire.open("TCP", port);
    await first.ask(requestText());
    await (await Wire.open("TCP", port)).ended();
    await expect(Wire.open("TLS", tlsPort)).rejects.toMatchObject({ code: "ECONNRESET" });
    expect(await first.ask(requestText())).toBe(200);
  });

  test("that stops reading is dropped before its backlog grows without bound", async () => {
    const { port, sockets, flows } = await listening();
    const socket = connect(port, "127.0.0.1").on("error", () => undefined);
    onTestFinished(() => void socket.destroy());
    socket.write(requestText());
    await once(socket, "readable");
    const megabyte = Buffer.alloc(1 << 20);
    expect(Array.from({ length: 64 }, () => sockets.send(flows[0]!, megabyte))).toContain(false);
  });
});

test.each([
  ["0.0.0.0", "127.0.0.1", 5432, true],
  ["0.0.0.0", "::1", 5432, true],
  ["0.0.0.0", "198.51.100.1", 5060, false],
  ["127.0.0.1", "127.0.0.1", 25, true],
  ["127.0.0.1", "127.0.0.1", 5062, false],
])("for a server on %s, that %s:%i may be a service of its own is %s", (host, address, port, own) => {
  const sockets = new Sockets({ host, maxConnections: 1, maxMessageBytes: 4000, messageTimeout: 100 });
  expect(sockets.mayBeOwnService({ protocol: "TCP", address, port })).toBe(own);
});

describe("a request of ours", () => {
  test("uses one connection for as long as that lasts", async () => {
    const [us, them] = [await listening(), await listening()];
    const uri = `sip:127.0.0.1:${them.port};transport=tcp`;
    await Promise.all([us.ask(uri), us.ask(uri)]);
    await us.ask(uri);
    expect([them.flows.length, new Set(them.flows).size]).toEqual([3, 1]);
    await them.sockets.close();
    expect((await us.ask(uri)).status).toBe(503);
  });

  test("fails over from an SRV target that refuses connections", async () => {
    const [gone, them] = [await listening(), await listening()];
    const targets = [srv("a.test", gone.port, 1), srv("a.test", them.port, 2)];
    const us = await listening({}, { srv: { "_sip._tcp.h.test": targets }, addresses: { "a.test": ["127.0.0.1"] } });
    await gone.sockets.close();
    expect(await us.ask("sip:h.test")).toMatchObject({ status: 200, flow: { port: them.port } });
  });

  test.each(["udp", "tcp"])("over %s passes at once over an address of a family that we lack", async (transport) => {
    const them = await listening();
    const us = await listening({}, { addresses: { "h.test": ["::1", "127.0.0.1"] } });
    expect((await us.ask(`sip:h.test:${them.port};transport=${transport}`)).status).toBe(200);
  });

  test.each([
    [200, "is trusted and names the domain", "h.test", true],
    [503, "names only the SRV target (RFC 5922 §4)", "a.test", true],
    [503, "is from an unknown authority", "h.test", false],
  ])("over TLS gets %i when the certificate %s", async (status, _what, name, trusted) => {
    const them = await listening();
    const identity = await identityOf(name);
    const port = await them.sockets.listenTls(0, identity);
    const zone = { srv: { "_sips._tcp.h.test": [srv("a.test", port)] }, addresses: { "a.test": ["127.0.0.1"] } };
    const us = await listening({ ca: trusted ? identity.cert : undefined }, zone);
    expect([(await us.ask("sips:h.test")).status, them.flows.length]).toEqual([status, Number(status === 200)]);
  });

  test("does not reuse a TLS connection for a name that its certificate was not checked for", async () => {
    const them = await listening();
    const identity = await identityOf("h.test");
    const port = await them.sockets.listenTls(0, identity);
    const us = await listening(
      { ca: identity.cert },
      { addresses: { "h.test": ["127.0.0.1"], "x.test": ["127.0.0.1"] } },
    );
    expect((await us.ask(`sips:h.test:${port}`)).status).toBe(200);
    expect((await us.ask(`sips:x.test:${port}`)).status).toBe(503);
  });
});
