// What the HTTP API asks of the core that holds an address. Arguments and results may cross to another node, so they
// are plain data. Two releases meet in a rolling upgrade, so an errand's name and shape do not change.
// One may run twice, if a node dies between doing it and answering.
import type { Core } from "./core.ts";
import * as guests from "./errands/guests.ts";
import * as presence from "./errands/presence.ts";
import * as recordings from "./errands/recordings.ts";
import * as rooms from "./errands/rooms.ts";
import * as routing from "./errands/routing.ts";
import * as signIns from "./errands/sign-ins.ts";

const ERRANDS = { ...signIns, ...presence, ...routing, ...rooms, ...guests, ...recordings } satisfies Record<
  string,
  (core: Core, ...given: never[]) => unknown
>;

export type ErrandName = keyof typeof ERRANDS;
export type Given<Name extends ErrandName> =
  Parameters<(typeof ERRANDS)[Name]> extends [Core, ...infer Rest] ? Rest : never;
export type Outcome<Name extends ErrandName> = Awaited<ReturnType<(typeof ERRANDS)[Name]>>;

/** These change what each node reads from its own copy, so they are not answered until the copies have it. */
export const POSTED_ERRANDS: ReadonlySet<string> = new Set<ErrandName>([
  "keepSignIn",
  "replaceScript",
  "prioritiseDevice",
  "removeDevice",
]);

export async function perform(core: Core, name: string, given: readonly unknown[]): Promise<unknown> {
  if (!Object.hasOwn(ERRANDS, name)) throw new Error(`this version cannot do "${name}"`);
  return (ERRANDS[name as ErrandName] as (core: Core, ...given: readonly unknown[]) => unknown)(core, ...given);
}
