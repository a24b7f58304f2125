import { createSocket } from "node:dgram";
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { UserAgent, type Call, type LocalMedia, type UserAgentOptions } from "../../sip/user-agent/index.ts";
import { Baresip, needsPhones, TONES, type PhoneOptions } from "../support/phones/index.ts";
import { RunningProgram } from "../support/running-program.ts";
import { DOMAIN, passwordOf, ServerProcess } from "../support/server-process.ts";

const EXAMPLE = fileURLToPath(new URL("../../examples/echo-phone.js", import.meta.url));
const LOOPBACK = "127.0.0.1";
const MEDIA: LocalMedia = { address: LOOPBACK, port: 9, codecs: [{ name: "PCMU", clockRate: 8000 }] };

let server: ServerProcess;

beforeAll(async () => {
  server = await ServerProcess.start({ users: ["ann", "bo", "cy", "echo"], tls: true });
});

afterAll(async () => {
  await server.close();
  expect(server.output).not.toContain('"level":"error"');
});

const uriOf = (user: string) => `sip:${user}@${DOMAIN}`;
const serverOver = (transport: string) =>
  `sip:${LOOPBACK}:${transport === "tls" ? server.tlsPort : server.sipPort};transport=${transport}`;
const incoming = (phone: UserAgent) => new Promise<Call>((resolve) => phone.once("call", resolve));

async function registered(user: string, transport = "udp", options: Partial<UserAgentOptions> = {}) {
  const ca = await readFile(join(server.data, "..", "cert.pem"));
  const account = { uri: uriOf(user), password: passwordOf(user), server: serverOver(transport) };
  const phone = await UserAgent.start({ ...account, host: LOOPBACK, ca, ...options });
  onTestFinished(() => phone.close());
  await phone.register();
  return phone;
}

async function rtpSocket() {
  const socket = createSocket("udp4");
  onTestFinished(() => void socket.close());
  await once(socket.bind(0, LOOPBACK), "listening");
  return { socket, media: { ...MEDIA, port: socket.address().port } };
}

async function echoPhone() {
  const env = { PASSWORD: passwordOf("echo") };
  const program = new RunningProgram("example", process.execPath, [EXAMPLE, uriOf("echo"), serverOver("udp")], env);
  onTestFinished(async () => {
    await program.stop();
  });
  await program.until("to register", () => program.output.includes("Registered"));
  return program;
}

test.each(["udp", "tcp", "tls"])("over %s, two user agents call, hold and hang up", async (transport) => {
  const [ann, bo] = [await registered("ann", transport), await registered("bo", transport)];
  const ringing = incoming(bo);
  const call = ann.call("bo", { media: MEDIA });
  const answered = await ringing;
  await answered.answer(MEDIA);
  await call.answered;
  await call.hold();
  expect(answered.media?.send).toBe(false);
  answered.hangUp();
  expect(await call.ended).toEqual({ by: "remote" });
});

test("a phone on UDP takes a call that is so large that the server sends it over TCP", async () => {
  const [ann, bo] = [await registered("ann"), await registered("bo")];
  const ringing = incoming(bo);
  const call = ann.call("bo", { media: MEDIA, headers: { Subject: "long ".repeat(400) } });
  const answered = await ringing;
  await Promise.all([answered.answer(MEDIA), call.answered]);
  expect(answered.header("Via")).toMatch(/^SIP\/2.0\/TCP/);
  await answered.hold();
  call.hangUp();
  expect(await answered.ended).toEqual({ by: "remote" });
});

test("a certificate that nobody vouches for, or that names another domain, is refused", async () => {
  await expect(registered("ann", "tls", { ca: undefined })).rejects.toThrow("certificate");
  await expect(registered("ann", "tls", { uri: "sip:ann@other.test" })).rejects.toThrow("certificate");
});

test("after the server is killed, phones register again and their call can still be ended", async () => {
  const [ann, bo] = [await registered("ann", "tls"), await registered("bo", "tcp")];
  bo.once("call", (call) => void call.answer(MEDIA));
  const ringing = incoming(bo);
  const call = ann.call("bo", { media: MEDIA });
  await call.answered;
  // A completed exchange shows that the ACK has arrived.
  await (await ringing).hold();
  const back = [ann, bo].map(
    (phone) => new Promise<void>((resolve) => phone.on("registration", (up) => up && resolve())),
  );
  await server.restart("kill");
  await Promise.all(back);
  (await ringing).hangUp();
  expect(await call.ended).toEqual({ by: "remote" });
});

test("the example, run from the built package, echoes RTP and messages, and signs off when stopped", async () => {
  const example = await echoPhone();
  const ann = await registered("ann");
  const watch = ann.subscribe("echo");
  expect(await once(watch, "notify")).toMatchObject([
    { presence: { status: "online", note: "Call me to hear yourself" } },
  ]);

  const reply = once(ann, "message");
  await ann.message("echo", "안녕");
  expect(await reply).toMatchObject([{ from: uriOf("echo"), text: "안녕" }]);

  const { socket, media } = await rtpSocket();
  const call = ann.call("echo", { media });
  await call.answered;
  const packet = Buffer.alloc(172, 0xff).fill(0, 0, 12).fill(0x80, 0, 1);
  socket.send(packet, call.media!.port, call.media!.address);
  expect((await once(socket, "message"))[0]).toEqual(packet);

  expect(await example.stop()).toBe(0);
  expect(await call.ended).toEqual({ by: "remote" });
  await expect(ann.options("echo")).rejects.toMatchObject({ status: 480 });
});

describe.runIf(needsPhones())("with baresip", () => {
  async function baresip(options: Partial<PhoneOptions> = {}) {
    const phone = await Baresip.start({ user: "bo", port: server.sipPort, ...options });
    onTestFinished(() => phone.stop());
    return phone;
  }

  test("baresip hears itself through the example", async () => {
    await echoPhone();
    const bo = await baresip();
    await bo.dial("echo");
    await expect(bo.hears(TONES[0])).resolves.toBeDefined();
  });

  test("a user agent calls it, gets its audio, and either side holds", async () => {
    const [ann, bo, { socket, media }] = [await registered("ann", "tcp"), await baresip(), await rtpSocket()];
    expect((await ann.options("bo")).methods).toContain("INVITE");
    const call = ann.call("bo", { media });
    await Promise.all([call.answered, once(socket, "message")]);
    await call.hold();
    expect(call.media).toMatchObject({ send: true, receive: false });
    await call.resume();
    await bo.hold();
    while (call.media?.send) await once(call, "media");
    await bo.hangUp();
    expect(await call.ended).toEqual({ by: "remote" });
  });

  test("a user agent transfers it", async () => {
    const [ann, cy] = [await registered("ann"), await registered("cy"), await baresip()];
    const call = ann.call("bo", { media: MEDIA });
    await call.answered;
    const ringing = incoming(cy);
    const transferred = call.transfer("cy");
    const next = await ringing;
    await Promise.all([next.answer(MEDIA), transferred]);
    expect([next.peer, call.state]).toEqual([uriOf("bo"), "ended"]);
  });

  test("it transfers a user agent", async () => {
    const [ann, cy, bo] = [await registered("ann"), await registered("cy"), await baresip()];
    cy.on("call", (call) => void call.answer(MEDIA));
    const call = ann.call("bo", { media: MEDIA });
    const placed = new Promise<Call>((resolve) => call.on("transfer", (transfer) => resolve(transfer.accept(MEDIA))));
    await call.answered;
    await bo.inCall();
    expect(await bo.refer("cy")).toBe(200);
    expect((await placed).state).toBe("active");
  });

  test("each sees the other's presence", async () => {
    const ann = await registered("ann");
    await ann.publish("busy");
    const bo = await baresip({ buddies: ["ann"] });
    await bo.sees("ann", "busy");
    expect(await once(ann.subscribe("bo"), "notify")).toMatchObject([{ presence: { status: "online" } }]);
  });
});
