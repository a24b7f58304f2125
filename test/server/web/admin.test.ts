// Every answer here is checked against the OpenAPI document that the same server gives.
import Fastify from "fastify";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { z } from "zod";
import { defineApi } from "../../../server/web/api.ts";
import { ROOM_COMMAND_TYPE } from "../../../sip/index.ts";
import { lossyCaller } from "../../support/rtp-caller.ts";
import { ServerProcess } from "../../support/server-process.ts";
import { SocketClient } from "../../support/socket-client.ts";

let server: ServerProcess;
let document;
let admin: string;
const succeeded = new Set<string>();

beforeAll(async () => {
  server = await ServerProcess.start();
  document = await (await fetch(`${server.url}/api/openapi.json`)).json();
  admin = await signIn("admin", (await server.printed(/\b[a-z2-9]{16}\b/))[0]);
  for (const name of ["ann", "bo", "cy"]) await addUser(name);
  await api("POST /admin/rooms", admin, { name: "standup", owners: ["ann"] });
});
afterAll(() => server.close());

function documented(): string[] {
  return Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`),
  );
}

async function defined(): Promise<string[]> {
  const routes: string[] = [];
  const app = Fastify().addHook("onRoute", ({ method, url }) => {
    if (method !== "HEAD") routes.push(`${String(method)} ${url.replace(/:(\w+)/g, "{$1}")}`);
  });
  await app.register(async (scope) => defineApi(scope, () => expect.unreachable()), { prefix: "/api" });
  return routes;
}

/** A field that the document does not name is a fault too, though its readers must allow for new ones. */
function conform(schema: object, value: unknown) {
  const text = JSON.stringify({ ...schema, $defs: document.components.schemas })
    .replaceAll("#/components/schemas/", "#/$defs/")
    .replaceAll('"type":"object"', '"additionalProperties":false,"type":"object"');
  z.fromJSONSchema(JSON.parse(text)).parse(value);
}

async function send(request: string, token?: string, body?: object, headers = {}) {
  const [method, path] = request.split(" ");
  const response = await fetch(`${server.url}/api${path}`, {
    method,
    headers: {
      ...headers,
      ...(token && { authorization: `Bearer ${token}` }),
      ...(body && { "content-type": "application/json" }),
    },
    ...(body && { body: JSON.stringify(body) }),
  });
  const fits = (route: string) =>
    new RegExp(`^${route.replace(/\{\w+\}/g, "[^/]+")}$`).test(`${method} /api${path.split("?")[0]}`);
  const route = documented().find(fits)!;
  const operation = document.paths[route.split(" ")[1]][method.toLowerCase()];
  expect(Object.keys(operation.responses), request).toContain(String(response.status));
  const { content = {} } = operation.responses[response.status];
  const type = response.headers.get("content-type")?.split(";")[0];
  expect(Object.keys(content), request).toEqual(type === undefined ? [] : [type]);
  if (response.ok) succeeded.add(route);
  if (response.ok && body) conform(operation.requestBody.content["application/json"].schema, body);
  return { response, type, schema: content[type]?.schema };
}

async function api(...request: Parameters<typeof send>) {
  const { response, type, schema } = await send(...request);
  if (type !== "application/json") return { status: response.status, bytes: (await response.arrayBuffer()).byteLength };
  const answer = await response.json();
  conform(schema, answer);
  return { status: response.status, ...answer };
}

async function* trace(token: string, query = "") {
  const { response, schema } = await send(`GET /admin/trace${query}`, token);
  let rest = "";
  for await (const chunk of response.body!.pipeThrough(new TextDecoderStream())) {
    const lines = (rest + chunk).split("\n");
    rest = lines.pop()!;
    for (const event of lines.map((line) => JSON.parse(line))) yield (conform(schema, event), event);
  }
}

async function signIn(username: string, password = `pw-${username}`): Promise<string> {
  return (await api("POST /session", undefined, { username, password })).token;
}

const addUser = (name: string, more = {}) => api("POST /admin/users", admin, { name, password: `pw-${name}`, ...more });
const names = (things: { name: string }[]) => things.map(({ name }) => name);
const statusOf = async (...request: Parameters<typeof send>) => (await api(...request)).status;

async function logged(message: string) {
  return JSON.parse((await server.printed(new RegExp(`^.*"${message}".*$`, "m")))[0]);
}

describe("the admin routes", () => {
  test("each refuses a stranger, a guest, a user, and a page of another origin", async () => {
    const user = await signIn("ann");
    const link = (await api("POST /rooms/standup/guest-links", user, {})).token;
    const { sip } = await api("POST /guest", link, { name: "Gus" });
    const routes = (await defined()).filter((route) => route.includes("admin"));
    expect(routes).toContain("GET /api/admin/trace");

    for (const route of routes) {
      const request = route.replace("/api", "").replace("{name}", "bo");
      const statuses = [undefined, link, sip.password, admin.slice(0, -1), user].map((token) =>
        statusOf(request, token),
      );
      statuses.push(statusOf(request, admin, undefined, { origin: "https://other.example" }));
      expect(await Promise.all(statuses), route).toEqual([401, 401, 401, 401, 403, 403]);
    }
  });

  test("a user is added, found, given a password and removed, and the log says by whom", async () => {
    const { password } = await api("POST /admin/users", admin, { name: "Jo", displayName: "José 김민수" });
    const token = await signIn("jo", password);
    expect(await api("GET /admin/users?q=JOSE", admin)).toMatchObject({
      total: 1,
      users: [{ name: "jo", admin: false }],
    });
    expect(await addUser("standup")).toEqual({ status: 409, error: 'There is already a room called "standup".' });
    expect(await addUser("a b")).toEqual({ status: 400, error: expect.stringContaining("cannot be a name") });

    expect(await api("POST /admin/users/Jo/password", admin, { password: "another one" })).toEqual({ status: 200 });
    expect(await statusOf("GET /session", token)).toBe(401);
    const phone = await SocketClient.open("jo", server.sipPort, { password: "another one" });
    expect((await phone.register()).status).toBe(200);
    expect([await statusOf("DELETE /admin/users/jo", admin), await statusOf("DELETE /admin/users/jo", admin)]).toEqual([
      204, 404,
    ]);

    expect(await logged("An admin removed a user")).toMatchObject({ by: "admin", user: "jo", address: "127.0.0.1" });
    for (const secret of [password, "another one"]) expect(server.output).not.toContain(secret);
  });

  test("a list comes a page at a time", async () => {
    const first = await api("GET /admin/users?limit=3", admin);
    const second = await api(`GET /admin/users?limit=3&after=${first.next}`, admin);
    expect([names(first.users), names(second.users)]).toEqual([["admin", "ann", "bo"], ["cy"]]);
    expect([second.total, second.next, await statusOf("GET /admin/users?limit=0", admin)]).toEqual([4, undefined, 400]);
  });

  test("the role takes effect at once, ends a trace when it goes, and passes to no later account", async () => {
    await addUser("dee");
    const dee = await signIn("dee");
    await api("PATCH /admin/users/dee", admin, { admin: true });
    const events = trace(dee, "?user=cy");
    expect((await events.next()).value).toEqual({ type: "started" });
    const cy = await SocketClient.open("cy", server.sipPort);
    await cy.request("OPTIONS", "sip:example.test");
    expect((await events.next()).value).toMatchObject({ party: "cy", label: "OPTIONS" });
    expect((await events.next()).value).toMatchObject({ status: 200, direction: "sent" });

    await api("PATCH /admin/users/dee", admin, { admin: false });
    await cy.request("OPTIONS", "sip:example.test");
    expect([(await events.next()).value.type, (await events.next()).done]).toEqual(["ended", true]);
    expect(await statusOf("GET /admin/users", dee)).toBe(403);

    await api("PATCH /admin/users/dee", admin, { admin: true });
    expect(await server.command("user", "list")).toMatch(/^dee +admin/m);
    await api("DELETE /admin/users/dee", admin);
    await addUser("dee");
    expect(await statusOf("GET /admin/users", await signIn("dee"))).toBe(403);
  });

  test("the last admin stays one, even when two demote themselves together", async () => {
    expect(await statusOf("DELETE /admin/users/admin", admin)).toBe(409);
    await addUser("eli", { admin: true });
    const eli = await signIn("eli");
    const statuses = await Promise.all([
      statusOf("PATCH /admin/users/eli", eli, { admin: false }),
      statusOf("PATCH /admin/users/admin", admin, { admin: false }),
    ]);
    await api("PATCH /admin/users/admin", eli, { admin: true });
    expect(statuses.sort((one, other) => one - other)).toEqual([204, 409]);
  });

  test("a standing room is added, changed and removed, and its PIN stays out of the log", async () => {
    const room = async () => (await api("GET /admin/rooms?q=OAR", admin)).rooms;
    expect(await statusOf("POST /admin/rooms", admin, { name: "board", owners: ["nobody"] })).toBe(404);
    await api("POST /admin/rooms", admin, { name: "Board", pin: "00975319", relay: true, owners: ["Bo"] });
    expect(await room()).toEqual([{ name: "board", pin: "00975319", relay: true, owners: ["bo"], participants: 0 }]);
    expect(await statusOf("PATCH /admin/rooms/board", admin, { pin: "x" })).toBe(400);
    await api("PATCH /admin/rooms/board", admin, { pin: null });
    expect(await room()).toMatchObject([{ pin: null, owners: ["bo"] }]);
    await api("DELETE /admin/rooms/board", admin);
    expect(await room()).toEqual([]);
    await logged("An admin removed a room");
    expect(server.output).not.toContain("00975319");
  });

  test("a device is shortened, deactivated, barred and allowed", async () => {
    const bo = await SocketClient.open("bo", server.sipPort);
    const contacts = async () => (await api("GET /admin/devices?q=sip:bo@127", admin)).users[0]?.contacts;
    const order = (body: object) => api("POST /admin/users/bo/contacts", admin, body);
    await bo.register();
    const [{ uri }] = await contacts();

    expect(await order({ action: "shorten", seconds: 90 })).toEqual({ status: 200, changed: [uri] });
    expect((await contacts())[0].expires).toBeLessThanOrEqual(90);
    await order({ action: "deactivate", uri });
    expect([await contacts(), (await order({ action: "deactivate" })).status]).toEqual([undefined, 404]);
    for (const [action, state] of [
      ["probation", "probation"],
      ["reject", "rejected"],
    ]) {
      await order({ action, uri });
      expect([(await contacts())[0].state, (await bo.register()).status]).toEqual([state, 403]);
    }
    await order({ action: "allow" });
    expect((await bo.register()).status).toBe(200);
    expect((await order({ action: "reject", uri: "not one" })).status).toBe(400);
  });

  test("a meeting shows the loss of each caller's packets, and its recording can be had", async () => {
    await lossyCaller("ann", server.sipPort, "standup", 4);
    await lossyCaller("bo", server.sipPort, "standup");
    const ann = await SocketClient.open("ann", server.sipPort);
    const command = (name: string) =>
      ann.request("MESSAGE", "standup", [["Content-Type", ROOM_COMMAND_TYPE]], JSON.stringify({ command: name }));
    await command("start-recording");
    const meetings = async () => (await api("GET /admin/meetings?q=bo", admin)).meetings;

    await expect.poll(async () => (await meetings())[0].callers[0].packetsLost, { timeout: 10_000 }).toBeGreaterThan(4);
    const [{ callers, recording }] = await meetings();
    expect(callers).toMatchObject([
      { user: "ann", state: "connected", codec: "PCMU", loss: expect.closeTo(0.25, 1) },
      { user: "bo", loss: 0 },
    ]);
    expect([recording, (await api("GET /admin/meetings?q=zed", admin)).total]).toEqual([true, 0]);

    await command("stop-recording");
    const [{ id, url }] = (await api("GET /recordings", admin)).recordings;
    expect(await statusOf(`GET ${url.replace("/api", "")}`)).toBe(200);
    expect(await api(`GET /recordings/${id}/audio`, admin, undefined, { range: "bytes=0-3" })).toEqual({
      status: 206,
      bytes: 4,
    });
    expect(await statusOf(`DELETE /recordings/${id}`, admin)).toBe(204);
  });
});

test("a lone server has no nodes to show", async () => {
  expect(await api("GET /admin/cluster?address=ann", admin)).toEqual({ status: 200, nodes: [], ownerless: [] });
});

describe("the OpenAPI document", () => {
  test("has every route that is defined, and no other", async () => {
    expect(documented().sort()).toEqual((await defined()).sort());
  });

  test("is right about which routes need no token", async () => {
    for (const route of documented()) {
      const [method, path] = route.split(" ");
      const { security } = document.paths[path][method.toLowerCase()];
      const response = await fetch(server.url + path.replace(/\{\w+\}/g, "x"), { method });
      await response.arrayBuffer();
      expect(response.status === 401, route).toBe(security[0]?.token !== undefined);
    }
  });

  test("is true of a real answer from every route", async () => {
    const ann = await signIn("ann");
    const link = await api("POST /rooms/standup/guest-links", ann, { label: "Gus", lifetime: 60 });
    const phone = await SocketClient.open("ann", server.sipPort);
    await phone.register();
    const device = /<contact id="([^"]+)"/.exec((await phone.subscribe("ann", "reg")).bodies.join())![1];
    await api("GET /guest", link.token);
    for (const [request, body] of [
      ["GET /session"],
      ["GET /directory?q=b"],
      ["PUT /buddies/bo"],
      ["PUT /buddies/nobody"],
      ["POST /buddies", { names: ["cy", "nobody"] }],
      ["GET /buddies"],
      ["DELETE /buddies/bo"],
      ["PATCH /privacy", { default: "confirm" }],
      ["PUT /privacy/watchers/bo", { handling: "polite-block" }],
      ["PUT /privacy/watchers/nobody", { handling: "block" }],
      ["GET /privacy"],
      ["DELETE /privacy/watchers/bo"],
      [`PATCH /devices/${device}`, { q: 0.5 }],
      [`DELETE /devices/${device}`],
      [`DELETE /devices/${device}`],
      ["PUT /script", { script: "<cpl/>" }],
      ["PUT /script", { script: "<dance/>" }],
      ["GET /script"],
      ["DELETE /script"],
      ["GET /script"],
      ["GET /rooms"],
      ["GET /rooms/standup/guest-links"],
      ["GET /rooms/other/guest-links"],
      [`DELETE /rooms/standup/guest-links/${link.id}`],
      ["GET /guest"],
      ["GET /openapi.json"],
      ["DELETE /session"],
    ]) {
      await api(request, ann, body);
    }
    expect(documented().filter((route) => !succeeded.has(route))).toEqual([]);
  });
});
