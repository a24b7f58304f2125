// What one server does, with the parties at different nodes and their addresses owned by others still.
import { expect, test } from "vitest";
import { pidf, PIDF, script } from "../endurance/client/documents.ts";
import type { Protocol } from "../endurance/client/link.ts";
import type { Message } from "../endurance/client/message.ts";
import { uriOf } from "../endurance/client/phone.ts";
import { SDP } from "../endurance/client/voice.ts";
import type { ClusterNode } from "../support/cluster/index.ts";
import { TONES } from "../support/phones/tones.ts";
import { passwordOf } from "../support/server-process.ts";
import { Caller, hearEachOther } from "./caller.ts";
import { Phone, PROTOCOLS } from "./phone.ts";
import { eventually, type Scene } from "./scene.ts";
import { LIST, Subscription } from "./subscription.ts";
import { Voice } from "./voice.ts";

async function phoneAt(scene: Scene, node: ClusterNode, protocol: Protocol) {
  const [user] = await scene.usersOf(scene.after(node));
  return (await Phone.open(scene, node, user, protocol)).register();
}

/** One at each node, on UDP, TCP and WebSocket. */
async function phonesOf(scene: Scene) {
  const phones = await Promise.all(scene.nodes.map((node, index) => phoneAt(scene, node, PROTOCOLS[index]!)));
  return phones as [Phone, Phone, Phone];
}

function publish(phone: Phone, note: string, earlier?: Message) {
  const fields = { ...PIDF, "SIP-If-Match": earlier?.get("sip-etag") };
  return phone.exchange(phone.user).send("PUBLISH", fields, pidf(phone.user, note));
}

/** Makes it answer every call, and gives the requests that reach it. */
async function answering(phone: Phone, tone: number = TONES[3]) {
  const voice = await Voice.open(tone);
  const requests: Message[] = [];
  phone.otherwise = (request, respond) => {
    requests.push(request);
    if (request.body.startsWith("v=0")) voice.speakTo(request.body);
    if (request.method === "INVITE") respond(200, { Contact: phone.contact(), ...SDP }, voice.sdp);
    else respond(200);
  };
  const gets = (method: string) =>
    eventually(`${method} to reach ${String(phone)}`, () => requests.find((request) => request.method === method));
  return { voice, gets };
}

export function acrossNodes(sceneOf: () => Scene) {
  test("a PUBLISH at one node is told to watchers at all, and its ETag is good at any", async () => {
    const scene = sceneOf();
    const ann = await phoneAt(scene, scene.nodes[0]!, "UDP");
    const watches = await Promise.all((await phonesOf(scene)).map((phone) => Subscription.open(phone, ann.user)));
    const answers: (Message | undefined)[] = [];
    for (const node of scene.nodes) {
      ann.node = node;
      answers.push(await publish(ann, node.name, answers.at(-1)));
      expect(answers.at(-1)?.status).toBe(200);
      await Promise.all(watches.map((watch) => watch.shows(node.name)));
    }
    expect((await publish(ann, "stale", answers[0]))?.status).toBe(412);
    expect(watches.map(({ notifies }) => notifies.at(-1)?.from?.name)).toEqual(scene.nodes.map(({ name }) => name));
    expect(watches.flatMap(({ faults }) => faults)).toEqual([]);
  });

  test.for(["TCP", "WS"] as const)(
    "a call reaches a phone on %s at another node, and lights its lamp",
    async (protocol) => {
      const scene = sceneOf();
      const [ann, , watcher] = await phonesOf(scene);
      const bo = await phoneAt(scene, scene.nodes[1]!, protocol);
      const callee = await answering(bo);
      const lamps = [await Subscription.open(watcher, ann.user, { Event: "dialog" })];
      lamps.push(await Subscription.open(watcher, bo.user, { Event: "dialog" }));

      const call = ann.exchange(bo.user);
      expect((await call.send("INVITE", SDP, (await Voice.open(TONES[0])).sdp))?.status).toBe(200);
      await callee.gets("ACK");
      await Promise.all(lamps.map((lamp) => lamp.shows("confirmed")));
      expect((await call.send("BYE"))?.status).toBe(200);
      await callee.gets("BYE");
      await Promise.all(lamps.map((lamp) => lamp.shows("terminated")));

      const sent = await ann.exchange(bo.user).send("MESSAGE", { "Content-Type": "text/plain" }, "안녕");
      expect([sent?.status, (await callee.gets("MESSAGE")).body]).toEqual([200, "안녕"]);
    },
  );

  test("a list has members at every node, and follows edits and privacy rules made at others", async () => {
    const scene = sceneOf();
    const [first, second, third] = scene.nodes as [ClusterNode, ClusterNode, ClusterNode];
    const ann = await phoneAt(scene, first, "TCP");
    const list = await Subscription.open(ann, "rls", LIST);
    const token = await scene.signIn(second, ann.user);
    const buddies = await phonesOf(scene);
    for (const buddy of buddies) {
      await scene.api(third, token, "PUT", `/buddies/${buddy.user}`);
      await publish(buddy, `${buddy.user} is in`);
      await list.shows(`${buddy.user} is in`);
    }
    const blocker = await scene.signIn(first, buddies[1].user);
    await scene.api(second, blocker, "PUT", `/privacy/watchers/${ann.user}`, { handling: "block" });
    await list.shows('reason="rejected"');
    expect(list.faults).toEqual([]);
  });

  test("registration events tell of a device at another node, and of a command", async () => {
    const scene = sceneOf();
    const [desk] = await phonesOf(scene);
    const watch = await Subscription.open(desk, desk.user, { Event: "reg" });
    const mobile = await (await Phone.open(scene, scene.nodes[2]!, desk.user, "TCP")).register();
    const uri = mobile.contact().slice(1, -1);
    await watch.shows(uri);
    expect(await scene.cluster.command("contact", "list", desk.user, "--json")).toContain(uri);
    await scene.cluster.command("contact", "deactivate", desk.user, uri);
    await watch.shows('event="deactivated"');
    expect(watch.faults).toEqual([]);
  });

  test("a script that is stored at one node rules calls at another, until a command removes it", async () => {
    const scene = sceneOf();
    const [ann, bo] = await phonesOf(scene);
    const { voice } = await answering(bo);
    const upload = { "Content-Type": "application/cpl+xml", "Content-Disposition": "script;action=store" };
    expect((await bo.exchange(bo.user).send("REGISTER", upload, script(ann.user)))?.status).toBe(200);
    expect((await ann.exchange(bo.user).send("INVITE", SDP, voice.sdp))?.status).toBe(486);
    await scene.cluster.command("cpl", "remove", bo.user);
    const call = ann.exchange(bo.user);
    expect((await call.send("INVITE", SDP, voice.sdp))?.status).toBe(200);
    await call.send("BYE");
  });

  test("an account that is made at one node works at all, is listed at all, and is gone from all", async () => {
    const scene = sceneOf();
    await scene.admin(scene.nodes[0]!, "POST", "/users", { name: "newcomer", password: passwordOf("newcomer") });
    const phones = await Promise.all(scene.nodes.map((node) => Phone.open(scene, node, "newcomer", "UDP")));
    for (const phone of phones) await phone.register();
    for (const node of scene.nodes) {
      expect((await scene.admin(node, "GET", "/devices?q=newcomer")).users[0].contacts).toHaveLength(phones.length);
    }
    await scene.cluster.command("user", "remove", "newcomer");
    for (const phone of phones)
      expect([401, 403]).toContain((await phone.exchange("newcomer").send("REGISTER"))?.status);
  });

  test("callers who enter by different nodes meet in one room, which can ring someone at another", async () => {
    const scene = sceneOf();
    const room = await scene.roomOf(scene.nodes[0]!);
    const phones = await phonesOf(scene);
    const callers = await Promise.all(phones.map((phone, index) => Caller.join(phone, room, TONES[index]!)));
    await hearEachOther(callers);
    for (const node of scene.nodes) {
      expect((await scene.admin(node, "GET", `/meetings?q=${room}`)).meetings).toMatchObject([{ name: room }]);
    }

    const roster = await Subscription.open(phones[2], room, { Event: "conference" });
    const invited = await phoneAt(scene, scene.nodes[1]!, "TCP");
    const { voice } = await answering(invited);
    const refer = { "Refer-To": `<${uriOf(invited.user)}>`, "Refer-Sub": "false" };
    expect((await phones[2].exchange(room).send("REFER", refer))?.ok).toBe(true);
    await roster.shows(uriOf(invited.user));
    await eventually("the invited phone to hear the room", () => voice.tones.length >= 2, 100);
    await scene.admin(scene.nodes[2]!, "DELETE", `/rooms/${room}`);
  });

  test("new rooms go to the nodes that have no meeting", async () => {
    const scene = sceneOf();
    const busy = scene.nodes[0]!;
    const room = await scene.roomOf(busy);
    const phone = await phoneAt(scene, busy, "UDP");
    for (let calls = 0; calls < 6; calls++) await Caller.join(phone, room, TONES[0]);
    const mixerOfNewRoom = async () => {
      const call = phone.exchange("conference");
      const answer = await call.send("INVITE", SDP, (await Voice.open(TONES[0])).sdp);
      expect([answer?.status, (await call.send("BYE"))?.status]).toEqual([200, 200]);
      return /^c=IN IP4 (\S+)/m.exec(answer!.body)?.[1];
    };
    // The others learn of a node's load at their next beat.
    const avoidsBusy = async () => ![await mixerOfNewRoom(), await mixerOfNewRoom()].includes(busy.address);
    await eventually("two new rooms in a row to be made elsewhere", avoidsBusy, 250);
  });

  test("a nonce from one node is good at the next", async () => {
    const scene = sceneOf();
    const ann = await phoneAt(scene, scene.nodes[0]!, "UDP");
    let requests = 0;
    ann.onRequest = () => (ann.node = scene.nodes[requests++ % scene.nodes.length]!);
    // For its first seconds a node takes only its own nonces.
    await eventually("a challenge to be answered elsewhere", async () => (await publish(ann, "first"))?.ok, 500);
    requests = 0;
    for (const { name } of scene.nodes)
      expect((await ann.exchange(ann.user).send("REGISTER", { Subject: name }))?.ok).toBe(true);
    expect(requests).toBe(2 * scene.nodes.length);
  });

  test("moim cluster status names the nodes and an address's owner", async () => {
    const scene = sceneOf();
    const [user] = await scene.usersOf(scene.nodes[1]!);
    const status = async (...flags: string[]) =>
      JSON.parse(await scene.cluster.command("cluster", "status", "--json", ...flags));
    const [all, one] = await Promise.all([status(), status("--address", user)]);
    expect(all).toMatchObject({ nodes: scene.nodes.map(({ name }) => ({ name })), ownerless: [] });
    expect(one).toMatchObject({ address: user, owner: scene.nodes[1]!.name });
  });
}
