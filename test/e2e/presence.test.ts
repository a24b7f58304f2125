import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import type { Field } from "../../sip/index.ts";
import { Baresip, Linphone, needsPhones } from "../support/phones/index.ts";
import { passwordOf, ServerProcess } from "../support/server-process.ts";
import { SocketClient } from "../support/socket-client.ts";
import { lamps, listState, presRules, RULES, watchersIn } from "../support/virtual/watching.ts";

const CROWD = Array.from({ length: 1000 }, (_, index) => `user${index}`);

const poll = (look: () => unknown) => expect.poll(look, { timeout: 10_000 });

let server: ServerProcess;

beforeAll(async () => {
  server = await ServerProcess.start({
    users: ["ann", "bo", "cy", "dee", "eli", "lin", "desk", ...CROWD],
    rooms: ["standup"],
  });
});
afterAll(async () => {
  await server.close();
  expect(server.output).not.toContain('"level":"error"');
});

async function signIn(username: string) {
  let token = "";
  async function api(method: string, path: string, body?: unknown) {
    const response = await fetch(`${server.url}/api${path}`, {
      method,
      headers: {
        connection: "close",
        authorization: `Bearer ${token}`,
        ...(body && { "content-type": "application/json" }),
      },
      ...(body && { body: JSON.stringify(body) }),
    });
    return { status: response.status, ...(await response.json()) };
  }
  ({ token } = await api("POST", "/session", { username, password: passwordOf(username) }));
  return api;
}

async function subscribe(client: SocketClient, target: string, event: string) {
  const fields: Field[] = [
    ["Event", event],
    ["Supported", "eventlist"],
  ];
  const { status, headers } = await client.request("SUBSCRIBE", target, fields);
  return {
    status,
    get notifies() {
      return client.inbox.filter(({ callId }) => callId === headers.get("call-id"));
    },
  };
}

test.runIf(needsPhones())(
  "linphone's list and two lamps follow a phone through a call and Appear offline",
  async () => {
    const port = server.sipPort;
    const desk = await SocketClient.open("desk", port);
    const [lamp, roomLamp] = [await subscribe(desk, "ann", "dialog"), await subscribe(desk, "standup", "dialog")];
    const [ann, lin] = await Promise.all([
      Baresip.start({ user: "ann", port, buddies: ["desk"] }),
      Linphone.start({ user: "lin", port, buddies: ["ann", "desk"], asList: true }),
    ]);
    for (const phone of [ann, lin]) onTestFinished(() => phone.kill());
    await Promise.all([lin.sees("ann", "online"), lin.sees("desk", "offline")]);
    await desk.register();
    await Promise.all([lin.sees("desk", "online"), ann.sees("desk", "online")]);
    expect(lin.log).not.toContain("SUBSCRIBE sip:ann@");

    await ann.dial("standup");
    await lin.sees("ann", "on-the-phone");
    await poll(() => [lamps(lamp).at(-1), lamps(roomLamp).at(-1)]).toEqual(["busy", "busy"]);
    await (await SocketClient.open("ann", port)).publish("online");
    await ann.setStatus("offline");
    await lin.sees("ann", "offline");
    await poll(() => lamps(lamp).at(-1)).toBe("idle");
    await ann.setStatus("online");
    await lin.sees("ann", "on-the-phone");
    await ann.hangUp();
    await lin.sees("ann", "online");
  },
);

test("a watcher is asked about, allowed and blocked, and the directory is the same for a blocked one", async () => {
  const [bo, cy] = [await SocketClient.open("bo", server.sipPort), await SocketClient.open("cy", server.sipPort)];
  const [asBo, asCy] = [await signIn("bo"), await signIn("cy")];
  await asCy("PUT", "/buddies/bo");
  const overHttp = async () => [
    await asCy("GET", "/directory?q=bo"),
    await asCy("GET", "/buddies"),
    await asCy("GET", "/privacy"),
  ];
  const before = await overHttp();
  await bo.register();
  expect(await asBo("PATCH", "/privacy", { default: "confirm" })).toEqual({
    status: 200,
    default: "confirm",
    appearOffline: false,
    watchers: [],
  });
  const [winfo, list] = [await subscribe(bo, "bo", "presence.winfo"), await subscribe(cy, "rls", "presence")];
  const becomes = (shown: string, ...watchers: string[]) =>
    poll(() => [listState(list).bo, watchersIn(winfo)]).toEqual([shown, watchers]);
  await becomes("pending", "cy pending");

  expect((await asBo("PUT", "/privacy/watchers/CY", { handling: "allow" })).watchers).toEqual([
    { name: "cy", handling: "allow" },
  ]);
  await becomes("online", "cy active");
  expect((await asBo("PATCH", "/privacy", { appearOffline: true })).appearOffline).toBe(true);
  await becomes("offline", "cy active");
  await bo.request("PUBLISH", "bo", Object.entries(RULES), presRules({ cy: "block" }));
  await becomes("rejected");
  for (const event of ["presence", "dialog"]) expect((await subscribe(cy, "bo", event)).status).toBe(403);
  expect(await overHttp()).toEqual(before);

  await asBo("DELETE", "/privacy/watchers/cy");
  await becomes("pending", "cy pending");
});

test("bad privacy requests name their cause", async () => {
  const api = await signIn("eli");
  const answers = [
    await api("PATCH", "/privacy", { default: "maybe" }),
    await api("PATCH", "/privacy", { defualt: "block" }),
    await api("PUT", "/privacy/watchers/nobody", { handling: "block" }),
    await api("PUT", "/privacy/watchers/eli", { handling: "block" }),
  ];
  expect(answers.map(({ status, error }) => `${status} ${error}`)).toEqual(
    [/400 default/, /400 .*defualt/, /404 .*nobody/, /400 .*themselves/].map((cause) => expect.stringMatching(cause)),
  );
});

test("1,000 buddies are added in one request and come over UDP and TCP", async () => {
  const api = await signIn("dee");
  expect((await api("POST", "/buddies", { names: [...CROWD, "bo"] })).status).toBe(409);
  const { buddies, unknown } = await api("POST", "/buddies", { names: [...CROWD, "nobody"] });
  expect([buddies.length, unknown]).toEqual([1000, ["nobody"]]);
  for (const protocol of ["UDP", "TCP"] as const) {
    const list = await subscribe(await SocketClient.open("dee", server.sipPort, { protocol }), "rls", "presence");
    await poll(() => list.notifies.at(-1)?.body.includes('entity="sip:user999@')).toBe(true);
    expect(Object.values(listState(list))).toEqual(CROWD.map(() => "offline"));
  }
});
