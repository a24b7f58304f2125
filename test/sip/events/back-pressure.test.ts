import { expect, test } from "vitest";
import { withCredentials, type Protocol, type Reply } from "../../../sip/index.ts";
import { LONGEST_BACKLOG } from "../../../sip/transport/connection.ts";
import { ClusterOffice } from "../../support/virtual/cluster.ts";
import { NOTHING, Office, seconds, uriOf } from "../../support/virtual/office.ts";
import { Watch } from "../../support/virtual/watch.ts";

const MIB = 1024 * 1024;
const NOTE = "x".repeat(45_000);
/** One NOTIFY for each is more than a connection may have unread. */
const CROWD = 200;

/** An edge proxy whose connection carries so many bytes a millisecond, and is closed at the real limit. */
async function edgeOf(place: Office, protocol: Protocol, watched = ["ann"]) {
  const { clock, host } = await place.start();
  const edge = place.device("edge", { protocol, at: host });
  edge.host.tcp = "accepts";
  const line = { rate: Infinity, unread: 0, mostUnread: 0, freeAt: 0, closed: false };
  const send = host.send.bind(host);
  host.send = (flow, data) => {
    if (flow.connection === undefined || flow.address !== edge.host.address) return send(flow, data);
    if (line.unread > LONGEST_BACKLOG) {
      line.closed = true;
      host.disconnect(flow.connection);
    }
    if (!host.isOpen(flow)) return false;
    line.mostUnread = Math.max(line.mostUnread, (line.unread += data.length));
    if (line.rate === 0) return true;
    line.freeAt = Math.max(line.freeAt, clock.now()) + Math.floor(data.length / line.rate);
    clock.after(line.freeAt - clock.now(), () => ((line.unread -= data.length), send(flow, data)));
    return true;
  };

  const publishers = watched.map((user) => ({ device: place.device(user), last: undefined as Reply | undefined }));
  const publish = async (status, note = NOTE) => {
    for (const one of publishers) one.last = await one.device.publish(status, one.last, {}, note);
  };
  const watch = async (count: number, user: (at: number) => string = (at) => `user${at}`) => {
    const watches = Array.from({ length: count }, (_, at) => {
      const name = user(at);
      place.users.set(name, { name });
      const from = `<${uriOf(name)}>;tag=${at}`;
      const request = edge.build("SUBSCRIBE", watched[at % watched.length]!, { Event: "presence", From: from });
      const send = withCredentials(edge.sendPlain, { username: name, password: `pw-${name}` });
      return new Watch(Object.assign(Object.create(edge), { send }), request);
    });
    await place.settle();
    return watches;
  };
  return { clock, edge, line, publish, watch };
}

/** Without reading the whole document. */
const isBusy = ({ bodies }: Watch) => bodies.at(-1)!.includes("busy");

test.each(["TCP", "UDP"] as const)(
  "watchers that came over %s and share a slow connection keep it, and are told of changes merged",
  async (protocol) => {
    const { clock, line, publish, watch } = await edgeOf(new Office(), protocol);
    const watches = await watch(CROWD);
    line.rate = 1000;
    for (const status of ["away", "available", "busy"]) await publish(status);
    await clock.advance(seconds(12));
    expect(watches.filter(isBusy)).toHaveLength(CROWD);
    expect(line.closed).toBe(false);
    expect(line.mostUnread).toBeLessThan(1.1 * MIB);
    expect(watches.filter(({ notifies }) => notifies.length === 2).length).toBeGreaterThan(0.8 * CROWD);
  },
);

test("the last NOTIFYs of many subscriptions wait their turn too, and nothing is left", async () => {
  const place = new Office();
  const { clock, line, publish, watch } = await edgeOf(place, "TCP");
  await publish("busy");
  const watches = await watch(50);
  line.rate = 1000;
  for (const { subscriber } of watches) subscriber.unsubscribe();
  await clock.advance(seconds(3));
  expect(watches.filter(({ ended }) => ended === "timeout")).toHaveLength(50);
  expect(line.mostUnread).toBeLessThan(1.1 * MIB);
  place.remove("user", "ann");
  expect(await place.leftovers()).toEqual(NOTHING);
});

test("phones that have died behind a proxy hold up another subscriber for seconds at most", async () => {
  const { clock, edge, publish, watch } = await edgeOf(new Office(), "TCP");
  await watch(100, () => "gone");
  const [alive] = await watch(1);
  edge.intercept = ({ request }) => request.to.sip?.user === "gone";
  await publish("busy");
  expect(isBusy(alive!)).toBe(false);
  await clock.advance(seconds(4.2));
  expect(isBusy(alive!)).toBe(true);
});

test("a peer that reads nothing outlasts a pause, and is then cut off", async () => {
  const { clock, line, publish, watch } = await edgeOf(new Office(), "TCP");
  await watch(CROWD);
  line.rate = 0;
  await publish("busy");
  await clock.advance(seconds(20));
  expect(line.closed).toBe(false);
  await clock.advance(seconds(13));
  expect(line.closed).toBe(true);
});

test("watchers that wait for a connection which closes are told on the next", async () => {
  const place = new Office();
  const { clock, edge, line, publish, watch } = await edgeOf(place, "TCP");
  const watches = await watch(50);
  line.rate = 0;
  await publish("busy");
  edge.host.disconnect();
  Object.assign(line, { rate: 1000, unread: 0 });
  await clock.advance(seconds(3.5));
  expect(watches.filter(isBusy)).toHaveLength(50);
  expect(line.mostUnread).toBeLessThan(1.1 * MIB);
});

test("the partitions of a node share one allowance for a connection", async () => {
  const { clock, line, publish, watch } = await edgeOf(new ClusterOffice({}, 1), "TCP", ["ann", "bo", "cy"]);
  const watches = await watch(60);
  line.rate = 1000;
  await publish("busy");
  await clock.advance(seconds(4));
  expect(watches.filter(isBusy)).toHaveLength(60);
  expect(line.mostUnread).toBeLessThan(1.1 * MIB);
});

test("watchers that wait while their partition moves are told by its next owner", async () => {
  const place = new ClusterOffice({}, 1);
  const watched = ["ann", "bo", "cy"];
  const { clock, line, publish, watch } = await edgeOf(place, "TCP", watched);
  const watches = await watch(60);
  line.rate = 200;
  await publish("busy");
  const next = place.addNode();
  await next.start();
  await place.balanced();
  expect(new Set(watched.map((user) => place.ownerOf(user))).size).toBe(2);
  expect(watches.filter(isBusy).length).toBeLessThan(60);
  await clock.advance(seconds(28));
  expect(watches.filter(isBusy)).toHaveLength(60);
  expect(watches.filter(({ ended }) => ended !== undefined)).toEqual([]);
});
