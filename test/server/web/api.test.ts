import { createHmac } from "node:crypto";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { get } from "node:https";
import { join } from "node:path";
import type { TLSSocket } from "node:tls";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { WebSocket } from "ws";
import { ServerProcess } from "../../support/server-process.ts";
import { SocketClient } from "../../support/socket-client.ts";

let server: ServerProcess;

beforeAll(async () => {
  server = await ServerProcess.start({
    users: ["ann", "bo", "cy", "dee", "eli"],
    rooms: ["standup", { name: "board", pin: "007" }],
    args: ["--max-list-entries", "2", "--turn-urls", "turn:turn.example.test:3478", "--turn-secret", "shared"],
  });
  await server.command("user", "add", "jo", "--password", "비밀 007", "--name", "José 김민수");
});
afterAll(() => server.close());

async function api(method: string, path: string, token?: string, body?: unknown) {
  const response = await fetch(`${server.url}/api${path}`, {
    method,
    headers: {
      connection: "close",
      ...(token && { authorization: `Bearer ${token}` }),
      ...(body !== undefined && { "content-type": "application/json" }),
    },
    ...(body !== undefined && { body: JSON.stringify(body) }),
  });
  return { status: response.status, ...(response.status === 204 ? {} : JSON.parse(await response.text())) };
}

async function signIn(username: string, password = `pw-${username}`): Promise<string> {
  return (await api("POST", "/session", undefined, { username, password })).token;
}

async function registerWith(token: string, user: string, username: string) {
  return (await (await SocketClient.open(user, server.sipPort, { username, password: token })).register()).status;
}

const names = (people: { name: string }[]) => people.map(({ name }) => name);

describe("signing in", () => {
  test("takes a name or a whole address in any case, and tells who one is", async () => {
    const token = await signIn(" Jo@example.test ", "비밀 007");
    expect(await api("GET", "/session", token)).toMatchObject({
      user: { name: "jo", displayName: "José 김민수", admin: false },
      sip: { domain: "example.test" },
    });
  });

  test("an unknown user and a wrong password look alike, and a malformed request names its cause", async () => {
    const wrong = await api("POST", "/session", undefined, { username: "ann", password: "guess" });
    expect(wrong.status).toBe(401);
    expect(await api("POST", "/session", undefined, { username: "nobody", password: "guess" })).toEqual(wrong);
    expect(await api("POST", "/session", undefined, { username: "ann" })).toEqual({
      status: 400,
      error: expect.stringContaining("password"),
    });
  });

  test.each(["text/plain", "application/x-www-form-urlencoded"])("a body of type %s gets 415", async (type) => {
    const headers = { connection: "close", "content-type": type };
    const body = JSON.stringify({ username: "ann", password: "pw-ann" });
    expect((await fetch(`${server.url}/api/session`, { method: "POST", headers, body })).status).toBe(415);
  });

  test("every other route needs a whole, real token", async () => {
    const token = await signIn("ann");
    for (const route of [
      "GET /session",
      "DELETE /session",
      "GET /directory",
      "GET /buddies",
      "PUT /buddies/bo",
      "DELETE /buddies/bo",
      "GET /rooms",
    ]) {
      const [method, path] = route.split(" ");
      for (const bad of [undefined, token.slice(0, 16), `${token}0`])
        expect((await api(method!, path!, bad)).status).toBe(401);
    }
  });

  test("the token is the SIP password of its own user only, until signing out", async () => {
    const token = await signIn("ann");
    const { username } = (await api("GET", "/session", token)).sip;
    expect(await registerWith(token, "ann", username)).toBe(200);
    expect(await registerWith(token, "bo", username)).toBe(403);
    expect(await registerWith(token, "bo", username.replace("ann", "bo"))).toBe(401);
    await api("DELETE", "/session", token);
    expect([await registerWith(token, "ann", username), (await api("GET", "/session", token)).status]).toEqual([
      401, 401,
    ]);
  });

  test("a new password, or a new account of the same name, ends a user's sign-ins", async () => {
    const [dees, elis] = [await signIn("dee"), await signIn("eli")];
    await api("PUT", "/buddies/ann", elis);
    await server.command("user", "passwd", "dee", "--password", "another");
    await server.command("user", "remove", "eli");
    await server.addUsers("eli");
    expect([(await api("GET", "/session", dees)).status, (await api("GET", "/session", elis)).status]).toEqual([
      401, 401,
    ]);
    expect((await api("GET", "/buddies", await signIn("eli"))).buddies).toEqual([]);
  });

  test("TURN credentials are the user's own, expire, and are signed with the shared secret", async () => {
    const [{ urls, username, credential }] = (await api("GET", "/session", await signIn("ann"))).iceServers;
    expect([urls, credential]).toEqual([
      ["turn:turn.example.test:3478"],
      createHmac("sha1", "shared").update(username).digest("base64"),
    ]);
    expect(username).toMatch(/^\d+:ann$/);
    expect(Number.parseInt(username) * 1000).toBeGreaterThan(Date.now());
  });
});

describe("people and rooms", () => {
  test.each([
    ["JOSE", ["jo"]],
    ["김미", ["jo"]],
    ["e", ["eli", "dee", "jo"]],
    ["%", []],
  ])("the directory finds %j", async (query, found) => {
    expect(names((await api("GET", `/directory?q=${encodeURIComponent(query)}`, await signIn("ann"))).users)).toEqual(
      found,
    );
  });

  test("a buddy is listed once, must exist, and fits within the limit", async () => {
    const token = await signIn("bo");
    await Promise.all(["ann", "ANN", "cy"].map((name) => api("PUT", `/buddies/${name}`, token)));
    expect((await api("PUT", "/buddies/standup", token)).status).toBe(404);
    expect(await api("PUT", "/buddies/jo", token)).toEqual({
      status: 409,
      error: expect.stringContaining("at most 2"),
    });
    expect(names((await api("DELETE", "/buddies/Ann", token)).buddies)).toEqual(["cy"]);
  });

  test("standing rooms are listed without their PINs", async () => {
    expect((await api("GET", "/rooms", await signIn("ann"))).rooms).toEqual([
      { name: "board", hasPin: true, relay: false, participants: 0, moderator: false },
      { name: "standup", hasPin: false, relay: false, participants: 0, moderator: false },
    ]);
  });
});

describe("the port", () => {
  function overTls() {
    return new Promise<{ status?: number; policy?: unknown; fingerprint: string }>((resolve, reject) => {
      get(`https://127.0.0.1:${server.httpPort}/healthz`, { rejectUnauthorized: false, agent: false }, (response) => {
        const fingerprint = (response.socket as TLSSocket).getPeerCertificate().fingerprint256;
        resolve({
          status: response.resume().statusCode,
          policy: response.headers["content-security-policy"],
          fingerprint,
        });
      }).on("error", reject);
    });
  }

  test("speaks HTTPS and WSS as well", async () => {
    expect(await overTls()).toMatchObject({ status: 200, policy: expect.stringContaining("default-src 'self'") });
    const socket = new WebSocket(`wss://127.0.0.1:${server.httpPort}/ws`, "sip", { rejectUnauthorized: false });
    const pong = await new Promise((resolve, reject) => {
      socket
        .on("open", () => socket.send("\r\n\r\n"))
        .on("message", resolve)
        .on("error", reject);
    });
    socket.terminate();
    expect(String(pong)).toBe("\r\n");
  });

  test("the certificate, sign-ins and buddies outlive a crash, and no token is on disk", async () => {
    const token = await signIn("cy");
    await api("PUT", "/buddies/ann", token);
    const { fingerprint } = await overTls();
    await server.restart("kill");
    expect((await overTls()).fingerprint).toBe(fingerprint);
    expect(names((await api("GET", "/buddies", token)).buddies)).toEqual(["ann"]);
    const files = readdirSync(server.data)
      .map((name) => join(server.data, name))
      .filter((path) => statSync(path).isFile());
    const stored = Buffer.concat(files.map((path) => readFileSync(path)));
    expect([stored.includes(token.slice(0, 16)), stored.includes(token)]).toEqual([true, false]);
  });
});

describe("devices", () => {
  test("only their owner may set their priority or remove them, by the id in the reg event", async () => {
    const phone = await SocketClient.open("eli", server.sipPort);
    await phone.register();
    const watch = await phone.subscribe("eli", "reg");
    const path = `/devices/${/<contact id="([^"]+)"/.exec(String(watch.bodies[0]))?.[1]}`;
    const [eli, bo] = [await signIn("eli"), await signIn("bo")];
    for (const [token, status] of [
      [undefined, 401],
      [bo, 404],
    ] as const) {
      expect(await api("PATCH", path, token, { q: 0.5 })).toMatchObject({ status });
      expect(await api("DELETE", path, token)).toMatchObject({ status });
    }
    for (const q of [-0.1, 1.1, 0.0001, "1", undefined])
      expect((await api("PATCH", path, eli, { q })).status).toBe(400);
    for (const q of [0, 0.007, 0.57]) expect((await api("PATCH", path, eli, { q })).status).toBe(204);
    await watch.until(() => String(watch.bodies.at(-1)).includes('q="0.57"'));
    expect([(await api("DELETE", path, eli)).status, (await api("DELETE", path, eli)).status]).toEqual([204, 404]);
  });
});
