import { describe, expect, test } from "vitest";
import { answerChallenge, type Reply, type Request } from "../../../sip/index.ts";
import { done, LAMP, talk, WINFO } from "../../presence/scene.ts";
import { order } from "../../focus/meeting.ts";
import { minutes, NOTHING, seconds, uriOf } from "../../support/virtual/office.ts";
import {
  lamps,
  listNotifications,
  listState,
  setRules,
  watchersIn,
  watchList,
} from "../../support/virtual/watching.ts";
import { threeNodes } from "./scene.ts";

describe("presence", () => {
  test("a PUBLISH on one node reaches watchers on the others, and its ETag is good on any", async () => {
    const { place, one, two, three, person } = await threeNodes();
    const [ann, bo] = [person("ann", one, two), person("bo", two, three, { protocol: "WS" })];
    const watch = await bo.watch(ann.user);

    const first = await ann.publish("away");
    await place.settle();
    ann.reconnect(three.host);
    const second = await ann.publish("busy", first);
    await place.settle();

    expect([second.status, watch.statuses]).toEqual([200, ["offline", "away", "busy"]]);
    expect(new Set(place.network.sent(/^NOTIFY/, bo.host).map(({ from }) => from))).toEqual(new Set([three.host]));
  });

  test("a list's first NOTIFY has the members of every node, who see its subscriber and can turn them away", async () => {
    const { place, one, two, three, person } = await threeNodes();
    const [ann, bo, cy] = [person("ann", one, three), person("bo", two, one), person("cy", three, two)];
    await bo.publish("busy");
    await setRules(cy, { "*": "confirm" });
    const winfo = await cy.watch(cy.user, WINFO);

    const watch = await watchList(ann, [bo.user, cy.user, "nobody"]);
    expect([listNotifications(watch).length, listState(watch), watchersIn(winfo)]).toEqual([
      1,
      { [bo.user]: "busy", [cy.user]: "pending" },
      [`${ann.user} pending`],
    ]);

    await setRules(cy, { [ann.user]: "allow" });
    await setRules(bo, { [ann.user]: "block" });
    await cy.publish("away");
    await place.settle();
    expect(listState(watch)).toMatchObject({ [bo.user]: "rejected", [cy.user]: "away" });

    watch.subscriber.unsubscribe();
    await place.settle();
    expect(watchersIn(winfo)).toEqual([]);
  });

  test("a call lights the lamps of both its users, alone and in a list, and leaves nothing", async () => {
    const { place, one, two, three, person } = await threeNodes();
    const [ann, bo, cy] = [
      person("ann", one, two),
      person("bo", two, three, { protocol: "TCP" }),
      person("cy", three, one),
    ];
    await bo.register();
    const [alone, listed] = [await cy.watch(ann.user, LAMP), await watchList(cy, [ann.user, bo.user], LAMP)];

    const call = await talk(ann, bo);
    expect(Object.values(listState(listed))).toEqual(["busy", "busy"]);
    await call.hangUp();
    await place.settle();

    expect([lamps(alone).at(-2), lamps(alone).at(-1), Object.values(listState(listed))]).toEqual([
      "busy",
      "idle",
      ["idle", "idle"],
    ]);
    for (const watch of [alone, listed]) watch.subscriber.unsubscribe();
    await bo.register({ Expires: "0" });
    expect(await place.leftovers(minutes(3))).toEqual(NOTHING);
  });

  test("a watcher that connects again at another node is followed there", async () => {
    const { place, clock, one, two, three, person } = await threeNodes();
    const [ann, bo] = [person("ann", one, one), person("bo", two, two, { protocol: "TCP", behindNat: true })];
    const watch = await bo.watch(ann.user);

    bo.host.disconnect();
    bo.reconnect(three.host);
    await bo.register();
    await ann.publish("away");
    await clock.advance(seconds(2));

    expect([watch.statuses.at(-1), place.network.sent(/^NOTIFY/, bo.host).at(-1)?.from]).toEqual(["away", three.host]);
  });
});

describe("a nonce", () => {
  function answered(request: Request, { headers }: Reply, user: string) {
    const credentials = { username: user, password: `pw-${user}` };
    request.headers.set("Authorization", answerChallenge(headers.get("www-authenticate")!, request, credentials)!);
    return request;
  }

  test("is good at any node and for any address, but only once", async () => {
    const { clock, one, two, three, person } = await threeNodes();
    const [ann, bo] = [person("ann", one, one), person("bo", two, one)];
    await clock.advance(seconds(5));
    const challenge = await ann.begin(ann.publication("away"), ann.sendPlain).final();
    const fetch = answered(ann.build("SUBSCRIBE", bo.user, { Event: "presence", Expires: "0" }), challenge, ann.user);

    ann.reconnect(three.host);
    const first = await ann.begin(fetch, ann.sendPlain).final();
    ann.reconnect(two.host);
    const copy = await ann.begin(fetch, ann.sendPlain).final();

    expect([challenge.status, first.status, copy.status]).toEqual([401, 200, 401]);
  });

  test("whose digest names only the server is good only where it was issued", async () => {
    const { clock, one, two, person } = await threeNodes();
    const [ann, bo] = [person("ann", one, one), person("bo", two, one)];
    await clock.advance(seconds(5));
    const challenge = await ann.begin(ann.publication("away"), ann.sendPlain).final();
    const statuses = [];
    for (const { user } of [ann, bo]) {
      const fetch = ann.build("SUBSCRIBE", user, { Event: "presence", Expires: "0" });
      answered({ ...fetch, uri: "sip:example.test" }, challenge, ann.user);
      statuses.push((await ann.begin(fetch, ann.sendPlain).final()).status);
    }
    expect(statuses).toEqual([200, 401]);
  });

  test("that has made a conference makes no other at another node", async () => {
    const { place, clock, one, two, three, person } = await threeNodes();
    const ann = person("ann", one, one);
    await clock.advance(seconds(5));
    await ann.call("conference");
    const { text } = place.network.sent(/^INVITE[^]*Authorization/, one.host)[0]!;

    for (const { host } of [two, three]) {
      ann.host.send(ann.host.open("UDP", host), Buffer.from(text.replace(/^Call-ID: /m, `$&${host.address}`)));
    }
    await clock.advance(seconds(1));

    expect(place.mixer.openRooms).toHaveLength(1);
  });
});

describe("calls", () => {
  test("a script runs wherever its user is called or forwarded to", async () => {
    const { place, one, two, three, person } = await threeNodes();
    const [ann, bo, cy] = [
      person("ann", one, two),
      person("bo", two, three),
      person("cy", three, one, { protocol: "WS" }),
    ];
    const di = person("di", one, one);
    const forward = (to: string) =>
      `<cpl xmlns="urn:ietf:params:xml:ns:cpl"><incoming><location url="${uriOf(to)}"><proxy/></location></incoming></cpl>`;
    await cy.register();
    await place.order(bo.user, { action: "script", text: forward(di.user) });
    await place.order(di.user, { action: "script", text: forward(cy.user) });

    const call = ann.dial(bo.user);
    const taken = await cy.incoming();
    await taken.answer();
    await place.settle();
    await taken.hangUp();
    await place.settle();

    expect([call.final?.status, call.ending]).toEqual([200, "they-left"]);
  });

  test("a refusal's tag does not tell whether a name exists", async () => {
    const { place, one, two, person } = await threeNodes();
    const [ann, bo] = [person("ann", one, one), person("bo", two, one)];
    const markOfRefusal = async () => {
      const reply = await ann.begin(ann.build("MESSAGE", bo.user), ann.sendPlain).final();
      return /tag=(...)/.exec(reply.headers.get("to")!)![1];
    };
    const whileThere = await markOfRefusal();
    place.remove("user", bo.user);
    expect(await markOfRefusal()).toBe(whileThere);
  });

  test("a closed WebSocket takes its binding from another node", async () => {
    const { place, one, two, three, person } = await threeNodes();
    const [ann, bo] = [person("ann", one, two, { protocol: "WS" }), person("bo", three, three)];
    await ann.register();
    const watch = await bo.watch(ann.user);
    ann.host.disconnect();
    await place.settle();
    expect([watch.statuses, three.node.bindings(ann.user)]).toEqual([["online", "offline"], []]);
  });
});

describe("rooms", () => {
  test("callers who enter by different nodes meet in one room, whose media is at its owner", async () => {
    const { place, one, two, three, person } = await threeNodes();
    const room = place.nameOn(two, "room");
    await place.setRoom(room);
    const callers = [person("ann", one, one), person("bo", one, two), person("cy", one, three, { protocol: "TCP" })];

    const calls = [];
    for (const caller of callers) calls.push(await caller.call(room));
    const roster = await callers[0]!.watchRoom(room);

    expect([roster.conference.users.length, place.mixer.openRooms.length]).toEqual([3, 1]);
    expect(calls.map(({ remoteSdp }) => /c=IN IP4 (\S+)/.exec(remoteSdp!)![1])).toEqual(
      Array(3).fill(two.host.address),
    );
  });

  test("a new conference goes to the node with the least CPU, and else to the one with the fewest calls", async () => {
    const { place, clock, one, two, three, person } = await threeNodes();
    const ann = person("ann", one, one);
    const holder = async () => place.ownerOf(/:(.*)@/.exec((await ann.call("conference")).remoteTarget)![1]!);
    [one.cpu, two.cpu, three.cpu] = [0.8, 0.5, 0.1];
    await clock.advance(seconds(2));
    expect([await holder(), await holder()]).toEqual([three, three]);

    [one.cpu, two.cpu] = [0.1, 0.1];
    await clock.advance(seconds(3));
    expect(new Set([await holder(), await holder()])).toEqual(new Set([one, two]));
  });

  test("an invitation waits for someone on another node to be free, and then asks no more", async () => {
    const { place, clock, one, two, three, person } = await threeNodes();
    const room = place.nameOn(one, "room");
    const [ann, bo] = [person("ann", two, two), person("bo", three, three)];
    await place.setRoom(room, { owners: [ann.user] });
    await bo.register();
    const busy = await bo.publish("busy");
    await ann.call(room);

    expect(await order(ann, room, { command: "invite-when-free", target: uriOf(bo.user) })).toBe(200);
    await clock.advance(seconds(70));
    expect(bo.ringing).toEqual([]);
    await bo.publish("online", busy);
    await (await bo.incoming()).reject(603);
    await clock.advance(seconds(70));

    expect(
      one.node.stays
        .up()
        .map(({ ties }) => ties.size)
        .reduce((a, b) => a + b),
    ).toBe(1);
  });

  test("a limit on one user holds over all of a node's partitions", async () => {
    const { place, one, person } = await threeNodes({ maxSubscriptions: 2, maxCallsPerUser: 1 });
    const ann = person("ann", one, one);
    const [users, rooms] = [
      ["bo", "cy", "di"],
      ["x", "y"],
    ].map((names) => names.map((name) => place.nameOn(one, name)));
    const statuses = [];
    for (const user of users!) statuses.push((await ann.watch(place.device(user).user)).status);
    for (const room of rooms!) statuses.push((await place.setRoom(room), await ann.call(room)).final?.status);
    expect(statuses).toEqual([200, 200, 403, 200, 403]);
  });
});

test("a buddy list follows an edit and the removal of an account on another node", async () => {
  const { place, one, two, three, person } = await threeNodes();
  const [ann, bo] = [person("ann", one, three), person("bo", two, two)];
  const watch = await watchList(ann);
  await done(place, place.coreOf(ann.user).presence.buddyLists.add(ann.user, bo.user));
  expect(listState(watch)).toEqual({ [bo.user]: "offline" });
  place.remove("user", bo.user);
  await place.settle();
  expect(listState(watch)).toEqual({});
});
