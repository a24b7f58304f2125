// Presence and meetings spread over every node and transport, to be carried through a fault at one node.
import type { Protocol } from "../endurance/client/link.ts";
import { Ledger } from "../endurance/crash/ledger.ts";
import type { ClusterNode } from "../support/cluster/index.ts";
import { TONES } from "../support/phones/tones.ts";
import { Caller, hearEachOther } from "./caller.ts";
import { Phone, PROTOCOLS } from "./phone.ts";
import { eventually, type Scene } from "./scene.ts";
import { Subscription } from "./subscription.ts";
import { editionsIn, Writer } from "./writer.ts";

/** After this a writer asks again, as its user would. */
const WRITER_PATIENCE_MS = 2000;
const NO_STRAYS_FOR_MS = 500;

interface Watch {
  readonly subscription: Subscription;
  readonly users: readonly string[];
}

export interface Meeting {
  readonly room: string;
  readonly callers: readonly Caller[];
  /** The first caller's. */
  readonly roster: Subscription;
}

async function meet(scene: Scene, owner: ClusterNode, seats: [Protocol, ClusterNode][]): Promise<Meeting> {
  const room = await scene.roomOf(owner);
  const users = await scene.usersOf(...seats.map((_, index) => scene.after(owner, index)));
  const callers = await Promise.all(
    seats.map(async ([protocol, node], index) => {
      const phone = await Phone.open(scene, node, users[index]!, protocol);
      return Caller.join(await phone.register(), room, TONES[index]!);
    }),
  );
  return { room, callers, roster: await Subscription.open(callers[0]!.phone, room, { Event: "conference" }) };
}

/** The latest edition that it has been told of each publication. An edition that went back is a fault. */
function toldTo(subscription: Subscription, faults: string[] = []) {
  const told = new Map<string, string>();
  for (const { message, from } of subscription.notifies) {
    for (const [name, edition] of editionsIn(message.body)) {
      if (Number(edition) < Number(told.get(name))) {
        faults.push(`${String(subscription)}: ${from?.name} sent ${name}-${edition} after ${told.get(name)}`);
      }
      told.set(name, edition);
    }
  }
  return told;
}

export class Office {
  readonly writers: Writer[] = [];
  /** At the victim with a caller at each node; at the victim with its own TCP caller; and elsewhere. */
  meetings: readonly Meeting[] = [];
  readonly #scene: Scene;
  readonly #ledger = new Ledger();
  readonly #watches: Watch[] = [];
  readonly #registrations: Subscription[] = [];

  static async open(scene: Scene, victim: ClusterNode) {
    const office = new Office(scene);
    const [second, third] = [scene.after(victim), scene.after(victim, 2)];
    office.meetings = await Promise.all([
      meet(scene, victim, [
        ["UDP", victim],
        ["TCP", second],
        ["WS", third],
      ]),
      meet(scene, victim, [
        ["UDP", second],
        ["TCP", victim],
      ]),
      meet(scene, second, [
        ["UDP", victim],
        ["TCP", victim],
        ["WS", victim],
      ]),
    ]);
    await office.#staff();
    await Promise.all([office.isHeard(), office.isServed()]);
    return office;
  }

  private constructor(scene: Scene) {
    this.#scene = scene;
  }

  get presenceWatches() {
    return this.#watches.map(({ subscription }) => subscription);
  }

  get subscriptions() {
    const rosters = this.meetings.map(({ roster }) => roster);
    return [...this.presenceWatches, ...this.#registrations, ...rosters];
  }

  get callers() {
    return this.meetings.flatMap(({ callers }) => callers);
  }

  async isHeard() {
    await Promise.all(this.meetings.map(({ callers }) => hearEachOther(callers)));
  }

  /** Waits until every user has made a new change, and every watcher has been told something new. */
  async isServed() {
    const since = Date.now();
    const unserved = () => this.writers.filter(({ servedAt }) => servedAt < since).map(({ phone }) => String(phone));
    await eventually(
      () => `a PUBLISH to succeed for ${unserved().join(", ")}. ${this.#ledger.faults.slice(0, 5).join(". ")}`,
      () => unserved().length === 0,
    );
    const counts = new Map(this.#watches.map(({ subscription }) => [subscription, subscription.notifies.length]));
    const untold = () => [...counts].filter(([{ notifies }, count]) => notifies.length === count).map(([one]) => one);
    await eventually(
      () =>
        `a NOTIFY for:\n${untold()
          .map((one) => `${String(one)} ${one.faults.join(". ")}`)
          .join("\n")}`,
      () => untold().length === 0,
    );
  }

  /** Ends the writing, and gives all that has gone wrong. A newcomer to each meeting enters by `door`. */
  async faults(door: ClusterNode) {
    await Promise.all(this.writers.map((writer) => writer.stop()));
    const faults: string[] = [];
    for (const { phone } of this.writers) phone.patienceMs = 15_000;
    await Promise.all(this.writers.map((writer) => this.#verify(writer)));
    await Promise.all(this.meetings.map((meeting) => this.#verifyMeeting(meeting, door, faults)));
    for (const { subscription } of this.#watches) toldTo(subscription, faults);
    await Promise.all(
      this.subscriptions.map(async (subscription) => {
        faults.push(...subscription.faults);
        const status = await subscription.refresh(0);
        if (status !== 200) faults.push(`${String(subscription)}: its last SUBSCRIBE got ${status}`);
      }),
    );
    return [...this.#ledger.faults, ...faults, ...this.callers.flatMap((caller) => caller.faults)];
  }

  /** Each node has a phone on each transport, and each owner has a user at each node and on each transport. */
  async #staff() {
    const scene = this.#scene;
    const desks = scene.nodes.flatMap((node) => PROTOCOLS.map((protocol, index) => ({ node, protocol, index })));
    const users = await scene.usersOf(...desks.map(({ node, index }) => scene.after(node, index)));
    const seat = async ({ node, protocol }: (typeof desks)[number], desk: number) => {
      const phone = await (await Phone.open(scene, node, users[desk]!, protocol)).register();
      const buddies = [1, 2, 3].map((offset) => users[(desk + offset) % users.length]!);
      this.#watches.push({ users: buddies, subscription: await Subscription.toAll(phone, buddies) });
      for (const user of buddies.slice(1)) {
        this.#watches.push({ users: [user], subscription: await Subscription.open(phone, user) });
      }
      this.#registrations.push(await Subscription.open(phone, phone.user, { Event: "reg" }));
      const writer = new Writer(this.#ledger, phone);
      this.writers.push(writer);
      await writer.start();
      phone.patienceMs = WRITER_PATIENCE_MS;
    };
    await Promise.all(desks.map(seat));
  }

  /** Every watcher comes to know the present state unasked, and that state is one that the ledger allows. */
  async #verify(writer: Writer) {
    const { phone } = writer;
    const watches = this.#watches.filter(({ users }) => users.includes(phone.user));
    const presence = await Subscription.fetch(phone, phone.user);
    const editions = [...editionsIn(presence)];
    const isBehind = ({ subscription }: Watch) => {
      const told = toldTo(subscription);
      return editions.some(([name, edition]) => told.get(name) !== edition);
    };
    const behind = () => watches.filter(isBehind).map(({ subscription }) => String(subscription));
    await eventually(
      () => `${editions.join(" ")} to be told to ${behind().join(", ")}`,
      () => behind().length === 0,
    );
    await writer.verify(presence);
  }

  async #verifyMeeting({ room, callers, roster }: Meeting, door: ClusterNode, faults: string[]) {
    await hearEachOther(callers);
    for (const caller of callers) {
      await caller.ask("at the end");
      const isAlone = () => Date.now() - caller.voice.strayAt > NO_STRAYS_FOR_MS;
      await eventually(`an earlier owner of ${room} to stop sending to ${String(caller.phone)}`, isAlone);
    }
    const [user] = await this.#scene.usersOf(this.#scene.after(door));
    const since = roster.notifies.length;
    const newcomer = await Caller.join(await Phone.open(this.#scene, door, user, "UDP"), room, TONES[3]);
    await roster.shows(`sip:${user}@`, since);
    await eventually(`a newcomer to hear ${room}`, () => newcomer.voice.tones.length >= 2, 100);
    const present = await Subscription.fetch(newcomer.phone, room, { Event: "conference" });
    for (const { phone } of callers) {
      if (!present.includes(`sip:${phone.user}@`)) faults.push(`${String(phone)} is not in the roster of ${room}`);
    }
  }
}
