import type { Binding } from "../proxy/index.ts";
import type { Clock, Observer } from "../sip/index.ts";
import type { Core } from "./core.ts";
import { perform, type ErrandName, type Given, type Outcome } from "./errands.ts";
import type { Census } from "./wiring/census.ts";
import type { Guards } from "./wiring/guards.ts";

/** The core that holds an address did not answer in time, or could not do as asked. */
export class Unreachable extends Error {}

/** The SIP server as the rest of the process sees it: one core, or those of a cluster. */
export interface Cores {
  readonly clock: Clock;
  readonly guards: Guards;
  /** Of any user. */
  bindings(user: string): readonly Binding[];
  /** Of this process. */
  census(): Census;
  /** Shows the messages that this process's cores take and send. Returns the way to stop. */
  observe(observer: Observer): () => void;
  at<Name extends ErrandName>(address: string, errand: Name, ...given: Given<Name>): Promise<Outcome<Name>>;
  /** One outcome for each core, in no order. Rejects unless all could be asked. */
  everywhere<Name extends ErrandName>(errand: Name, ...given: Given<Name>): Promise<Outcome<Name>[]>;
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
  };
}
