import { WATCHED } from "../client/documents.ts";
import type { Phone } from "../client/phone.ts";
import { lifetime, LONG, type Actor, type Stage } from "./actor.ts";
import { Watch } from "./watch.ts";

const MOST_KEPT = 6;

export function subscriptions({ ledger, random }: Stage, phone: Phone, others: readonly string[]): Actor {
  /** All that have not been found gone, and those of them that are neither ended nor left to lapse. */
  let all: Watch[] = [];
  let kept: Watch[] = [];
  return {
    step() {
      const full = kept.length >= MOST_KEPT;
      let [watch] = full || random.oneIn(2) ? kept.splice(random.below(kept.length || 1), 1) : [];
      const seconds = watch !== undefined && (full || random.oneIn(3)) ? 0 : lifetime(random);
      if (watch === undefined) all.push((watch = new Watch(ledger, phone, random.pick(WATCHED), random.pick(others))));
      if (seconds === LONG) kept.push(watch);
      return watch.ask(seconds);
    },
    killed() {
      for (const watch of all) watch.killed();
    },
    async verify(outage) {
      kept = [];
      for (const watch of all) if (await watch.verify(outage)) kept.push(watch);
      all = [...kept];
    },
  };
}
