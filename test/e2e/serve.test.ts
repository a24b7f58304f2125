import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:net";
import { Registerer, UserAgent } from "sip.js";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { WebSocket } from "ws";
import { freePort } from "../support/free-port.ts";
import { Baresip, Linphone, needsPhones, TONES, tonesIn, type Phone } from "../support/phones/index.ts";
import { passwordOf, ServerProcess, type ServerOptions } from "../support/server-process.ts";
import { SocketClient } from "../support/socket-client.ts";

async function serving(options?: ServerOptions) {
  const server = await ServerProcess.start(options);
  onTestFinished(async () => {
    await server.close();
    expect(server.output).not.toContain('"level":"error"');
  });
  return server;
}

async function registering(server: ServerProcess, user: string, password?: string) {
  return (await (await SocketClient.open(user, server.sipPort, { password })).register()).status;
}

describe("moim serve", () => {
  test("prints an admin password that registers, and never prints it again", async () => {
    const server = await serving();
    const [, password = ""] = await server.printed(/Password +(\S+)\n[^]*--host 0\.0\.0\.0/);
    expect(await registering(server, "admin", password)).toBe(200);
    await server.restart();
    await server.printed(/--host 0\.0\.0\.0/);
    expect(server.output).not.toMatch(/Password/);
    expect(server.output).not.toContain(password);
    expect(await registering(server, "admin", password)).toBe(200);
  });

  test.each([
    ["UDP", "--sip-port"],
    ["TCP", "--sip-port"],
    ["TCP", "--http-port"],
  ])("says in one line that the %s port of %s is busy", async (protocol, flag) => {
    const server = await serving();
    await server.stop();
    const [busy, free] = [await freePort(), await freePort()];
    const holder =
      protocol === "UDP" ? createSocket("udp4").bind(busy, "127.0.0.1") : createServer().listen(busy, "127.0.0.1");
    onTestFinished(() => void holder.close());
    await once(holder, "listening");
    const other = flag === "--sip-port" ? "--http-port" : "--sip-port";
    await expect(
      server.command("serve", "--log-level", "error", flag, `${busy}`, other, `${free}`),
    ).rejects.toMatchObject({
      code: 1,
      stdout: "",
      stderr: expect.stringMatching(new RegExp(`^.*Port ${busy} .* is in use.*${flag}\\.\\n$`)),
    });
  });

  test("exits with 0 on SIGTERM, although a client is connected and subscribed", async () => {
    const server = await serving({ users: ["ann"] });
    await (await SocketClient.open("ann", server.sipPort, { protocol: "TCP" })).subscribe("ann");
    expect(await server.stop()).toBe(0);
  });

  test("obeys a command by the time that the command returns", async () => {
    const server = await serving();
    expect(await registering(server, "ann", "first one")).toBe(401);
    await server.command("user", "add", "ann", "--password", "first one");
    expect(await registering(server, "ann", "first one")).toBe(200);
    await server.command("user", "passwd", "ann", "--password", passwordOf("ann"));
    expect(await registering(server, "ann", "first one")).toBe(401);
    const ann = await SocketClient.open("ann", server.sipPort);
    expect((await ann.request("OPTIONS", "lobby")).status).toBe(404);
    await server.addRoom("lobby");
    expect((await ann.request("OPTIONS", "lobby")).status).toBe(200);
    await server.command("user", "remove", "ann");
    expect((await ann.register()).status).toBe(401);
  });

  test("keeps bindings, publications and subscriptions through kill -9", async () => {
    const server = await serving({ users: ["ann", "bo"] });
    const [ann, bo] = [await SocketClient.open("ann", server.sipPort), await SocketClient.open("bo", server.sipPort)];
    const watch = await bo.subscribe("ann");
    await bo.register();
    await ann.publish("away");
    await server.restart("kill");

    expect((await ann.request("MESSAGE", "bo")).status).toBe(200);
    expect((await (await SocketClient.open("bo", server.sipPort)).subscribe("ann")).bodies.join()).toContain("away");
    expect((await ann.publish("busy")).status).toBe(200);
    await watch.until(() => watch.bodies.join().includes("<rpid:busy/>"));
    expect(watch.ended).toBeUndefined();
  });

  test("lets SIP.js register with the default challenge", async () => {
    const server = await serving({ users: ["ann"] });
    vi.stubGlobal("WebSocket", WebSocket);
    const agent = new UserAgent({
      uri: UserAgent.makeURI(`sip:ann@${server.domain}`),
      authorizationPassword: passwordOf("ann"),
      transportOptions: { server: `ws://127.0.0.1:${server.httpPort}/ws` },
      logBuiltinEnabled: false,
    });
    onTestFinished(() => agent.stop().finally(() => vi.unstubAllGlobals()));
    await agent.start();
    const status = await new Promise((resolve, reject) => {
      const report = ({ message }: { message: { statusCode?: number } }) => resolve(message.statusCode);
      new Registerer(agent).register({ requestDelegate: { onAccept: report, onReject: report } }).catch(reject);
    });
    expect(status).toBe(200);
  });
});

describe.runIf(needsPhones())("moim serve with real softphones", () => {
  async function held<P extends Phone>(starting: Promise<P>) {
    const phone = await starting;
    onTestFinished(() => phone.kill());
    return phone;
  }

  test("needs no domain: on any port they register, publish and meet, and linphone gets the roster", async () => {
    const server = await serving({ nameless: true, users: ["ann", "lin"], rooms: ["standup"] });
    const { sipPort: port, domain } = server;
    await server.printed(new RegExp(`${domain} as each phone's outbound proxy`));
    const ann = await held(Baresip.start({ user: "ann", port, domain, tone: TONES[0], buddies: ["lin"] }));
    const lin = await held(Linphone.start({ user: "lin", port, domain, tone: TONES[1], buddies: ["ann"] }));
    await Promise.all([ann.sees("lin", "online"), lin.sees("ann", "online")]);
    await ann.dial("standup");
    await lin.dial("standup");
    await Promise.all([ann.hears(lin.tone), lin.hears(ann.tone)]);
    await expect.poll(() => lin.log, { timeout: 10_000 }).toMatch(/<conference-info[^]*sip:ann@127\.0\.0\.1/);
  });

  test("runs beside another that differs only in its two ports, with TLS and media on both", async () => {
    const meetings = [1, 2].map(async () => {
      const { sipPort: port } = await serving({ users: ["ann", "bo"], rooms: ["standup"], tls: true });
      const ann = await held(Baresip.start({ user: "ann", port, tone: TONES[0] }));
      const bo = await held(Baresip.start({ user: "bo", port, tone: TONES[1] }));
      await Promise.all([ann.dial("standup"), bo.dial("standup")]);
      return { ann, bo };
    });
    for (const { ann, bo } of await Promise.all(meetings)) expect(tonesIn(await ann.hears(bo.tone))).toEqual([bo.tone]);
  });

  test("puts through the garbled INVITE that baresip sends after an attended transfer", async () => {
    const { sipPort: port } = await serving({ users: ["ann", "lin"] });
    const ann = await held(Baresip.start({ user: "ann", port }));
    const lin = await held(Linphone.start({ user: "lin", port }));
    await ann.dial("<sip:lin@example.test?Replaces=call");
    expect(ann.log).toMatch(/^INVITE <sip:/m);
    await lin.inCall();
    await ann.hangUp();
    await lin.idle();
  });
});
