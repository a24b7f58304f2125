// Presence and meetings through each thing that can befall a cluster.
import { setTimeout as pause } from "node:timers/promises";
import { expect, test } from "vitest";
import type { ClusterNode } from "../support/cluster/index.ts";
import { Office } from "./office.ts";
import { hostIn, Phone } from "./phone.ts";
import { eventually, type Scene } from "./scene.ts";

const TAKEOVER_MS = 5000;
/** Longer than a lease. */
const OUTAGE_MS = 3500;

interface Fault {
  readonly begin: (node: ClusterNode) => unknown;
  /** It can no longer answer or tell anyone, so the promise for a dead node holds. */
  readonly isDeath: boolean;
}

const FAULTS: Record<string, Fault> = {
  killed: { begin: (node) => node.kill(), isDeath: true },
  paused: { begin: (node) => node.pause(), isDeath: true },
  "cut off from everything": { begin: (node) => node.cut(), isDeath: true },
};

/** Each takes ten seconds, and such cuts are tested on virtual time too, so they run only with MOIM_TEST_ALL_FAULTS. */
const PARTIAL_CUTS: Record<string, Fault> = {
  "cut off from PostgreSQL and NATS": { begin: (node) => node.cut("postgres", "nats"), isDeath: false },
  "cut off from PostgreSQL": { begin: (node) => node.cut("postgres"), isDeath: false },
  "cut off from NATS": { begin: (node) => node.cut("nats"), isDeath: false },
};

/** Gives a way to time the first change that another node takes for one of the victim's users. */
async function takeoverProbe(scene: Scene, victim: ClusterNode) {
  const [user] = await scene.usersOf(victim);
  const phone = await (await Phone.open(scene, scene.after(victim), user, "UDP")).register();
  return async (since: number) => {
    let servedAt = 0;
    const ask = () => {
      void phone
        .exchange(user)
        .send("REGISTER")
        .then((answer) => answer?.ok && (servedAt ||= Date.now()));
      return servedAt;
    };
    return (await eventually(`${user} of ${victim.name} to be served by another node`, ask, 200)) - since;
  };
}

/** Its phones on UDP have done nothing in their dialogs, and those on TCP have only registered elsewhere. */
async function expectMovedFrom(victim: ClusterNode, office: Office) {
  const left = () => office.callers.filter(({ voice }) => voice.address === victim.address);
  await eventually(
    () => `these calls to leave ${victim.name}:\n${left().join("\n")}`,
    () => left().length === 0,
  );
  await Promise.all([office.isHeard(), office.isServed()]);

  const stranded = [...office.presenceWatches, office.meetings[0]!.roster].filter(
    ({ phone, notifies }) => phone.protocol === "UDP" && notifies[0]?.from === victim,
  );
  expect(stranded.length).toBeGreaterThan(1);
  for (const subscription of stranded) {
    await eventually(
      `another node to tell ${String(subscription)}`,
      () => hostIn(subscription.notifies.at(-1)?.message.get("contact")) !== victim.address,
    );
    // It goes to that Contact.
    expect(await subscription.refresh(), String(subscription)).toBe(200);
  }
  await Promise.all(office.callers.map((caller) => caller.ask(`without ${victim.name}`)));
}

export function throughFaults(sceneOf: () => Scene) {
  const faults = { ...FAULTS, ...(process.env.MOIM_TEST_ALL_FAULTS && PARTIAL_CUTS) };
  for (const [index, [what, { begin, isDeath }]] of Object.entries(faults).entries()) {
    test(`a node is ${what}, and returns`, async ({ annotate }) => {
      const scene = sceneOf();
      const victim = scene.nodes[index % scene.nodes.length]!;
      const office = await Office.open(scene, victim);
      const takeover = await takeoverProbe(scene, victim);

      const began = Date.now();
      await begin(victim);
      const elapsed = await takeover(began);
      await annotate(`Served again in ${elapsed} ms`);
      if (isDeath) expect.soft(elapsed).toBeLessThanOrEqual(TAKEOVER_MS);
      await expectMovedFrom(victim, office);

      await scene.mend();
      await office.isServed();
      expect(await office.faults(victim)).toEqual([]);
    });
  }

  test("a node drains, and joins again", async () => {
    const scene = sceneOf();
    const victim = scene.nodes[0]!;
    const office = await Office.open(scene, victim);
    const [user] = await scene.usersOf(victim);
    const token = await scene.signIn(victim, user);

    expect(await victim.stop()).toBe(0);
    expect(await scene.cluster.owners()).not.toContain(undefined);
    await expectMovedFrom(victim, office);

    await scene.mend();
    await office.isServed();
    expect(await office.faults(victim)).toEqual([]);
    for (const node of scene.nodes) await scene.api(node, token, "GET", "/session");
  });

  for (const service of ["postgres", "nats"] as const) {
    test(`${service} crashes and starts again, and meetings are heard throughout`, async () => {
      const scene = sceneOf();
      const { postgres, nats } = scene.cluster;
      const office = await Office.open(scene, scene.nodes[1]!);

      await (service === "nats" ? nats.kill() : postgres.stop("crash"));
      try {
        await pause(OUTAGE_MS);
        await office.isHeard();
      } finally {
        await scene.cluster[service].start();
      }
      await office.isServed();
      expect(await office.faults(scene.nodes[1]!)).toEqual([]);
    });
  }
}
