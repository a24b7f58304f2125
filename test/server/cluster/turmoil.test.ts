import { expect, test } from "vitest";
import type { Reply, Status } from "../../../sip/index.ts";
import type { VirtualNode } from "../../support/virtual/cluster.ts";
import { seeded } from "../../support/virtual/network.ts";
import { seconds, uriOf } from "../../support/virtual/office.ts";
import { listNotifications, shown, watchList } from "../../support/virtual/watching.ts";
import { threeNodes } from "./scene.ts";

const STATUSES: Status[] = ["online", "away", "busy", "on-the-phone"];
const SEEDS = Array.from({ length: Number(process.env.MOIM_TEST_SEEDS ?? 2) }, (_, index) => index + 1);

test.each(SEEDS)("through any faults, watchers end with what was last acknowledged (seed %i)", async (seed) => {
  const { place, clock, person } = await threeNodes();
  const { nodes, leases, nats, network } = place;
  const random = seeded(seed);
  const pick = <T>(choices: readonly T[]) => choices[Math.floor(random() * choices.length)]!;
  const publishers = [0, 1, 2, 3, 4, 5].map((number) => ({
    device: person(`ann${number}x`, pick(nodes), pick(nodes)),
    last: undefined as Reply | undefined,
    /** The last that was acknowledged, and any tried since, which may have been stored unanswered. */
    possible: new Set<string>(["offline"]),
    busy: false,
    inDoubt: false,
  }));
  const users = publishers.map(({ device }) => device.user);
  const watchers = nodes.map((edge, number) => person(`bo${number}x`, pick(nodes), edge));
  const [singles, lists] = [[], []];
  for (const watcher of watchers) {
    for (const user of users) singles.push(await watcher.watch(user));
    lists.push(await watchList(watcher, users));
  }

  const lost: string[] = [];
  const publish = () => {
    const publisher = pick(publishers);
    publishing = clock.after(300 * random(), publish);
    if (publisher.busy) return;
    const { device, last, possible } = publisher;
    const status = pick(STATUSES);
    publisher.busy = true;
    possible.add(status);
    device.reconnect(pick(nodes).host);
    device.send(device.publication(status, last), (reply) => {
      if (reply.status < 200) return;
      if (reply.status === 200) Object.assign(publisher, { last: reply, possible: new Set([status]) });
      // Its own unanswered change has taken the ETag, and a second publication would hide what became of the first.
      publisher.busy = reply.status === 412;
      if (reply.status === 412 && !publisher.inDoubt) lost.push(device.user);
      publisher.inDoubt = reply.status !== 200;
    });
  };
  let publishing = clock.after(0, publish);

  const awhile = () => clock.advance(seconds(8) * random());
  const faults: ((node: VirtualNode) => Promise<unknown>)[] = [
    (node) =>
      node
        .kill()
        .then(awhile)
        .then(() => node.start()),
    (node) =>
      node
        .stop()
        .then(awhile)
        .then(() => node.start()),
    async ({ life }) => (life.pause(), await awhile(), life.resume()),
    async ({ name }) => (
      leases.outages.set(name, pick(["cut", "deaf", "late"])),
      await awhile(),
      leases.outages.clear()
    ),
    async ({ name }) => (nats.cut(name, seconds(2)), await awhile(), nats.restore()),
    async () => ((leases.outage = "refused"), await awhile(), (leases.outage = undefined)),
    async () => (nats.cut(undefined, 100), await awhile(), nats.restore()),
    async () => ((nats.loses = () => random() < 0.2), await awhile(), (nats.loses = () => false)),
  ];
  for (let round = 0; round < 5; round++) {
    await pick(faults)(pick(nodes));
    await clock.advance(seconds(3) * random());
  }
  publishing.cancel();
  await clock.advance(seconds(45));

  const truth: Status[] = [];
  for (const user of users) truth.push((await watchers[0]!.watch(user, { Expires: "0" })).statuses[0]!);
  expect(lost).toEqual([]);
  for (const [at, { possible }] of publishers.entries()) expect([...possible]).toContain(truth[at]);
  expect(singles.map(({ statuses, ended }) => ended ?? statuses.at(-1))).toEqual(watchers.flatMap(() => truth));
  for (const list of lists) {
    const told = new Map(
      listNotifications(list).flatMap(({ members }) =>
        members.filter(({ body }) => body).map((one) => [one.uri, shown(one)]),
      ),
    );
    expect(users.map((user) => told.get(uriOf(user)))).toEqual(truth);
  }
  const highest = new Map<string, number>();
  for (const { text } of network.sent(/^NOTIFY/)) {
    const [call, number] = [/^Call-ID: (.*)/m.exec(text)![1]!, Number(/^CSeq: (\d+)/m.exec(text)![1])];
    expect(number, `the CSeq of ${call}`).toBeGreaterThanOrEqual(highest.get(call) ?? 0);
    highest.set(call, number);
  }
});
