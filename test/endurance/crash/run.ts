import { setTimeout as pause } from "node:timers/promises";
import { ServerProcess } from "../../support/server-process.ts";
import { Phone } from "../client/phone.ts";
import { childrenOf } from "../processes.ts";
import { Random } from "../random.ts";
import { accounts } from "./accounts.ts";
import { eventually, type Actor } from "./actor.ts";
import { bindings } from "./bindings.ts";
import { calls } from "./calls.ts";
import { Ledger } from "./ledger.ts";
import { preferences } from "./preferences.ts";
import { publications } from "./publications.ts";
import { subscriptions } from "./subscriptions.ts";

export interface CrashOptions {
  readonly seed: string;
  /** Under load. Kills during start-up come on top. */
  readonly kills: number;
  readonly database?: string | undefined;
  readonly progress?: (line: string) => void;
}

const USERS = ["ann", "bo", "cy", "dee"];
const BYSTANDERS = ["eli", "fay", "gus"];
const ROOM = "standup";
/** Publications whose answer was lost stay until they lapse. */
const SETTINGS = ["--min-expires", "1", "--max-publications", "200"];
/** Beyond so many, more would only follow from the first. */
const MOST_FAULTS = 10;
const DRAIN_MS = 50;
const START_PATIENCE_MS = 60_000;

async function cast(server: ServerProcess, ledger: Ledger, seed: string, phones: Phone[]) {
  const stage = (...name: string[]) => ({ ledger, random: new Random(seed, ...name) });
  const actors = [accounts(stage("accounts"), server)];
  for (const [index, user] of USERS.entries()) {
    const phone = await Phone.open(server, user, index % 2 === 0 ? "UDP" : "TCP");
    phones.push(phone);
    actors.push(
      await bindings(stage("bindings", user), phone),
      await publications(stage("publications", user), phone),
      subscriptions(stage("subscriptions", user), phone, USERS),
      await preferences(stage("preferences", user), server, phone, BYSTANDERS),
    );
  }
  for (const [index, user] of BYSTANDERS.entries()) {
    const phone = await Phone.open(server, user, index === 2 ? "TCP" : "UDP");
    phones.push(phone);
    const caller = calls(stage("calls", user), phone, ROOM, index === 0);
    actors.push(caller);
    await caller.step();
  }
  return actors;
}

function killIfThere(pid: number) {
  try {
    process.kill(pid, "SIGKILL");
  } catch {
    // A media process also ends by itself when its server has gone.
  }
}

/** Kills a server under load, again and again, and gives every promise that it broke. */
export async function crashTest({ seed, kills, database, progress }: CrashOptions) {
  const server = await ServerProcess.start({
    users: [...USERS, ...BYSTANDERS],
    rooms: [ROOM],
    args: SETTINGS,
    ...(database && { database }),
  });
  const [ledger, random] = [new Ledger(), new Random(seed, "kills")];
  const phones: Phone[] = [];
  let actors: Actor[] = [];
  let isUp = true;
  let steps = 0;
  let startUpMs = 500;

  async function kill(moment: string) {
    const media = childrenOf(server.pid!);
    isUp = false;
    const dead = server.kill();
    for (const pid of media) killIfThere(pid);
    await dead;
    const killedAt = Date.now();
    await pause(DRAIN_MS);
    for (const phone of phones) phone.giveUp();
    for (const actor of actors) actor.killed?.();
    for (const line of server.output.split("\n")) if (line.includes('"level":"error"')) ledger.fault("log", line);
    ledger.count("kills", moment);
    return killedAt;
  }

  async function work(actor: Actor) {
    // oxlint-disable-next-line no-unmodified-loop-condition
    while (isUp && (await actor.step())) steps++;
  }

  try {
    actors = await cast(server, ledger, seed, phones);
    for (let round = 1; round <= kills && ledger.faults.length < MOST_FAULTS; round++) {
      const known = ledger.faults.length;
      isUp = true;
      const load = Promise.all(actors.map(work));
      // By count, so that a slow machine tests as much as a fast one.
      const enough = steps + 10 + random.below(200);
      await eventually(() => steps >= enough);
      await pause(random.below(20));
      const killedAt = await kill("under load");
      if (random.oneIn(4)) await pause(random.below(2000));
      if (random.oneIn(4)) {
        const starting = server.serve().catch(() => undefined);
        // The first half of a start only loads code.
        await pause((startUpMs * (50 + random.below(55))) / 100);
        await kill("during start-up");
        await starting;
      }
      const startedAt = Date.now();
      await server.serve(START_PATIENCE_MS);
      startUpMs = Date.now() - startedAt;
      await load;
      await Promise.all(actors.map((actor) => actor.verify({ killedAt, startedAt })));
      progress?.([`Kill ${round}: back in ${startUpMs} ms`, ...ledger.faults.slice(known)].join("\n  "));
    }
    return { faults: ledger.faults, counts: ledger.counts };
  } finally {
    isUp = false;
    for (const actor of actors) actor.close?.();
    for (const phone of phones) phone.close();
    await server.close();
  }
}
