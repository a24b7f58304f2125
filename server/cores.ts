import type { Binding } from "../proxy/index.ts";
import type { Clock, Observer } from "../sip/index.ts";
import type { Membership } from "./cluster/membership.ts";
import type { Core } from "./core.ts";
import { perform, type ErrandName, type Given, type Outcome } from "./errands.ts";
import type { Census } from "./wiring/census.ts";
import type { Guards } from "./wiring/guards.ts";

/** The core that holds an address did not answer in time, or could not do as asked. */
export class Unreachable extends Error {}

/** The outcomes of the cores that answered, in no order. */
export interface Survey<T> {
  readonly outcomes: T[];
  /** Some core did not. */
  readonly partial: boolean;
}

/** What a node knows of its cluster without asking anyone. */
export interface ClusterSight {
  readonly membership: Pick<Membership, "self" | "members" | "ownerOf" | "isCurrent">;
  /** How many partitions it serves. */
  readonly partitions: number;
  readonly isLinked: boolean;
  /** For partitions that nobody serves at the moment. */
  readonly lettersWaiting: number;
  /** False once letters to that member have gone unacknowledged for seconds. */
  reaches(id: string): boolean;
}

/** The SIP server as the rest of the process sees it: one core, or those of a cluster. */
export interface Cores {
  readonly clock: Clock;
  readonly guards: Guards;
  /** Only on a node. */
  readonly cluster?: ClusterSight;
  /** Of any user. */
  bindings(user: string): readonly Binding[];
  /** Of this process. */
  census(): Census;
  /** Shows the messages that this process's cores take and send. Returns the way to stop. */
  observe(observer: Observer): () => void;
  at<Name extends ErrandName>(address: string, errand: Name, ...given: Given<Name>): Promise<Outcome<Name>>;
  /** One outcome for each core, in no order. Rejects unless all could be asked. */
  everywhere<Name extends ErrandName>(errand: Name, ...given: Given<Name>): Promise<Outcome<Name>[]>;
  /** Like `everywhere`, but it soon makes do with the cores that have answered. */
  survey<Name extends ErrandName>(errand: Name, ...given: Given<Name>): Promise<Survey<Outcome<Name>>>;
}

export function loneCore(core: Core): Cores {
  return {
    clock: core.endpoint.clock,
    guards: core.identity.guards,
    bindings: (user) => core.routing.location.bindings(user),
    census: () => core.census(),
    observe: (observer) => core.endpoint.observe(observer),
    at: (_address, errand, ...given) => perform(core, errand, given) as never,
    everywhere: async (errand, ...given) => [(await perform(core, errand, given)) as never],
    survey: async (errand, ...given) => ({ outcomes: [(await perform(core, errand, given)) as never], partial: false }),
  };
}
