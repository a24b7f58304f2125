import type { Focus } from "../../focus/index.ts";
import type { Notifier } from "../../sip/index.ts";
import type { Guards } from "./guards.ts";

/** What a core shows those beside it, so that limits hold for them all together. */
export interface Housemate {
  readonly services: { readonly notifier: Notifier; readonly focus: Focus };
}

/** What the cores of one process share. Each counts what it holds itself, so that the count goes when it does. */
export interface Household {
  readonly guards: Guards;
  /** Where cores take each other's nonces. Also shared with other processes. */
  readonly nonceKey?: Buffer;
  cores(): readonly Housemate[];
}
