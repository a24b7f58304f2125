import Fastify from "fastify";
import { describe, expect, test, vi } from "vitest";
import { partitionOf } from "../../../server/cluster/partition.ts";
import { defineApi } from "../../../server/web/api.ts";
import { answerFailures } from "../../../server/web/site.ts";
import { digestHash, withCredentials } from "../../../sip/index.ts";
import { ClusterOffice, type VirtualNode } from "../../support/virtual/cluster.ts";
import { DOMAIN, seconds } from "../../support/virtual/office.ts";

/** With passwords that signing in can check, and an API on each node. */
class WebOffice extends ClusterOffice {
  readonly logged: { message: string; err?: Error }[] = [];
  readonly #apps = new WeakMap<object, ReturnType<typeof Fastify>>();

  override parts() {
    const parts = super.parts();
    const { user } = parts.directory;
    parts.directory.user = (name) => {
      const account = user(name);
      const hash = digestHash("SHA-256", `${name}:${DOMAIN}:pw-${name}`);
      return account && { ...account, hashes: { MD5: "", "SHA-256": hash } };
    };
    return parts;
  }

  /** Does not run the clock. */
  async begin({ node }: VirtualNode, route: string, token = "", payload?: object) {
    const [method, path] = route.split(" ");
    const headers = { authorization: `Bearer ${token}` };
    const response = await this.#appOf(node).inject({ method, url: `/api${path}`, headers, payload });
    const retryAfter = response.headers["retry-after"];
    return { status: response.statusCode, ...(retryAfter && { retryAfter }), ...JSON.parse(response.body || "{}") };
  }

  api(...given: Parameters<WebOffice["begin"]>) {
    return this.whileTimePasses(this.begin(...given));
  }

  async signIn(at: VirtualNode, username: string): Promise<string> {
    this.users.set(username, { name: username });
    return (await this.api(at, "POST /session", "", { username, password: `pw-${username}` })).token;
  }

  override async start() {
    await super.start();
    // Fastify starts on real time.
    for (const { node } of this.nodes) await this.#appOf(node).ready();
    return this;
  }

  #appOf(node: VirtualNode["node"]) {
    const known = this.#apps.get(node);
    if (known !== undefined) return known;
    const store = { commands: { serveStreams() {} } };
    const directory = { ...this.parts().directory, rooms: () => this.rooms.values(), store };
    const log = (_level: string, message: string, details = {}) => void this.logged.push({ message, ...details });
    const parts = { settings: this.settings, directory, signIns: node.signIns, cores: node, domain: DOMAIN, log };
    const app = Fastify();
    answerFailures(app, log);
    void app.register(async (scope) => defineApi(scope, () => parts as never), { prefix: "/api" });
    this.#apps.set(node, app);
    return app;
  }
}

/** A user and the room that they own, both on the third node. */
async function scene() {
  const place = await new WebOffice().start();
  const [one, two, three] = place.nodes as [VirtualNode, VirtualNode, VirtualNode];
  const [user, room] = [place.nameOn(three, "ann"), place.nameOn(three, "board")];
  const token = await place.signIn(one, user);
  await place.setRoom(room, { owners: [user] });
  return { place, one, two, three, user, room, token };
}

describe("a sign-in", () => {
  test("works at once at a node that hears late, and ends there at once", async () => {
    const { place, one, two, user } = await scene();
    place.nats.delay(300, two.name);
    const token = await place.signIn(one, user);
    expect(two.node.signIns.find(token)?.account.name).toBe(user);
    await place.api(one, "DELETE /session", token);
    expect(two.node.signIns.find(token)).toBeUndefined();
  });

  test.each(["stop", "kill"] as const)("is neither lost nor brought back by the owner's %s", async (how) => {
    const { place, one, two, three, user, token } = await scene();
    const [closed, closing] = [await place.signIn(one, user), await place.signIn(one, user)];
    await place.api(two, "DELETE /session", closed);
    const meanwhile = [
      place.begin(one, "DELETE /session", closing),
      place.begin(two, "POST /session", "", { username: user, password: `pw-${user}` }),
    ];
    await three[how]();
    const [out, fresh] = await place.whileTimePasses(Promise.all(meanwhile));
    await three.start();
    await place.balanced();
    expect(out.status).toBe(204);
    for (const { node } of place.nodes) {
      const live = [token, fresh.token, closed, closing].map((each) => node.signIns.find(each) !== undefined);
      expect(live).toEqual([true, true, false, false]);
    }
  });

  test("is not brought back by a renewal from a node that has yet to hear of its end", async () => {
    const { place, one, two, token } = await scene();
    const { id, account, record } = two.node.signIns.find(token) as never as { id: string; account; record };
    await place.api(one, "DELETE /session", token);
    await expect(
      place.whileTimePasses(two.node.at(account.name, "renewSignIn", account.name, id, record)),
    ).rejects.toThrow("closed");
    await place.settle();
    expect(place.nodes.map(({ node }) => node.signIns.find(token))).toEqual([undefined, undefined, undefined]);
  });

  test("is a SIP password at any node, and takes its WebSocket with it after the node that checked it has gone", async () => {
    const { place, one, two, three, user, token } = await scene();
    const { username } = (await place.api(two, "GET /session", token)).sip;
    const page = place.device(user, { protocol: "WS", at: two.host });
    const statuses: number[] = [];
    withCredentials(page.sendPlain, { username, password: token })(page.build("REGISTER", user), ({ status }) =>
      statuses.push(status),
    );
    await place.settle();
    await three.stop();
    expect([statuses.at(-1), page.host.isOpen(page.flow)]).toEqual([200, true]);
    await place.api(one, "DELETE /session", token);
    await place.settle();
    expect(page.host.isOpen(page.flow)).toBe(false);
  });
});

test("privacy, scripts, devices and rooms are served by nodes that do not own them", async () => {
  const { place, one, two, user, room, token } = await scene();
  const phone = place.device(user);
  place.device("bo");
  await place.api(one, "PUT /privacy/watchers/bo", token, { handling: "block" });
  expect((await place.api(two, "GET /privacy", token)).watchers).toEqual([{ name: "bo", handling: "block" }]);
  expect((await place.api(one, "PUT /script", token, { script: "<dance/>" })).status).toBe(400);
  await place.api(one, "PUT /script", token, { script: "<cpl/>" });
  expect((await place.api(two, "GET /script", token)).script).toBe("<cpl/>");
  expect((await place.api(one, "DELETE /devices/none", token)).status).toBe(404);
  await phone.call(room);
  expect((await place.api(two, "GET /rooms", token)).rooms).toMatchObject([
    { name: room, participants: 1, moderator: true },
    { name: "standup", participants: 0, moderator: false },
  ]);
});

test("a device is given a priority and removed through nodes that do not own its user", async () => {
  const { place, one, two, user, token } = await scene();
  const phone = place.device(user);
  await phone.register();
  const watch = await phone.watch(user, { Event: "reg" });
  const path = `/devices/${/<contact id="([^"]+)"/.exec(String(watch.bodies[0]))?.[1]}`;
  const priorities = async () => {
    await place.settle();
    return place.nodes.map(({ node }) => node.bindings(user).map(({ q }) => q));
  };
  expect((await place.api(one, `PATCH ${path}`, token, { q: 0.3 })).status).toBe(204);
  expect(await priorities()).toEqual([[0.3], [0.3], [0.3]]);
  expect((await place.api(two, `DELETE ${path}`, token)).status).toBe(204);
  expect(await priorities()).toEqual([[], [], []]);
});

test("a fault in an errand is a logged 500 with its stack, and a partition out of reach a 503", async () => {
  const { place, one, user, token } = await scene();
  vi.spyOn(place.coreOf(user).presence.buddyLists, "of").mockImplementationOnce(function broken() {
    throw new TypeError("No such thing");
  });
  expect(await place.api(one, "GET /buddies", token)).toEqual({
    status: 500,
    error: "Something went wrong on the server.",
  });
  expect(place.logged).toMatchObject([
    { message: "Internal error", err: { stack: expect.stringContaining("broken") } },
  ]);

  place.nats.delay(seconds(20));
  expect(await place.api(one, "GET /buddies", token)).toMatchObject({ status: 503, retryAfter: "5" });
});

test("an admin's overviews show what they can, and say when that is not all", async () => {
  const { place, one, three, user, room, token } = await scene();
  const near = place.nameOn(one, "near");
  place.admins.add(user);
  await place.setRoom(near);
  for (const name of [room, near]) await place.device("bo").call(name);
  const whole = await place.api(one, "GET /admin/meetings", token);
  expect([whole.partial, whole.meetings]).toMatchObject([undefined, [{ node: three.name }, { node: one.name }]]);

  place.nats.delay(seconds(20));
  expect(await place.api(one, "GET /admin/meetings", token)).toMatchObject({
    partial: true,
    meetings: [{ name: near }],
  });
  expect(await place.api(one, "GET /admin/rooms", token)).toMatchObject({ partial: true, total: 3 });
  expect((await place.api(one, "GET /admin/cluster?address=sip:BO@example.test", token)).place).toEqual({
    address: "bo",
    partition: partitionOf("bo"),
    owner: place.ownerOf("bo").name,
  });
});

describe("guest links", () => {
  test("are for moderators alone, who are the only ones to be told of a malformed request", async () => {
    const { place, one, two, room, token } = await scene();
    const [route, bo] = [`POST /rooms/${room}/guest-links`, await place.signIn(one, "bo")];
    expect((await place.api(two, route, bo, {})).status).toBe(403);
    expect((await place.api(two, route, bo, { lifetime: 0 })).status).toBe(403);
    expect((await place.api(two, route, token, { lifetime: 0 })).status).toBe(400);
    const link = await place.api(two, route, token, {});
    expect(await place.api(one, "GET /guest", link.token)).toMatchObject({ status: 200, title: room });
    await place.api(one, `DELETE /rooms/${room}/guest-links/${link.id}`, token);
    expect((await place.api(two, "POST /guest", link.token, { name: "Gus" })).status).toBe(404);
  });

  test("wrong ones cost few searches, and do not shut out a guest at the same address", async () => {
    const { place, one, room, token } = await scene();
    const link = await place.api(one, `POST /rooms/${room}/guest-links`, token, {});
    const searches = vi.spyOn(one.node, "survey");
    const guesses: Promise<{ status: number }>[] = [];
    for (let count = 0; count < 200; count++) {
      guesses.push(place.begin(one, "GET /guest", String(count).padEnd(48, "a")));
      await place.clock.advance(50);
    }
    expect((await place.api(one, "GET /guest", link.token)).status).toBe(200);
    const statuses = (await place.whileTimePasses(Promise.all(guesses))).map(({ status }) => status);
    expect(new Set(statuses)).toEqual(new Set([404, 429]));
    expect(searches.mock.calls.length).toBeLessThan(40);
  });
});
