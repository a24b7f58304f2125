import type { BackEnds, Veil } from "../../presence/index.ts";
import type { Binding } from "../../proxy/index.ts";
import type { CallReport } from "../../sip/index.ts";

/** What a core that holds only some of the addresses knows of the others, and tells them. */
export interface Elsewhere extends BackEnds {
  bindings(user: string): readonly Binding[];
  /** The same object until the text changes. */
  script(user: string): { readonly text: string } | undefined;
  veil(user: string): Veil | undefined;
  /** False until the answer has come, which is then told as a change of availability. */
  isAvailableTo(watcher: string, user: string): boolean;
  reportCall(report: CallReport): void;
  /** Of a user whom this core holds. */
  bindingsChanged(user: string): void;
  presenceChanged(user: string): void;
}
