// What the HTTP API asks of the core that holds an address. Arguments and results may cross to another node, so they
// are plain data. Two releases meet in a rolling upgrade, so an errand's name and shape do not change.
import type { SignInRecord } from "./accounts/sign-ins.ts";
import type { Core } from "./core.ts";

export const ERRANDS = {
  keepSignIn: ({ signIns }: Core, user: string, id: string, record: SignInRecord | undefined): Promise<void> =>
    record === undefined ? signIns.delete(user, id) : signIns.put(user, id, record),
} satisfies Record<string, (core: Core, ...given: never[]) => unknown>;

export type ErrandName = keyof typeof ERRANDS;
export type Given<Name extends ErrandName> =
  Parameters<(typeof ERRANDS)[Name]> extends [Core, ...infer Rest] ? Rest : never;
export type Outcome<Name extends ErrandName> = Awaited<ReturnType<(typeof ERRANDS)[Name]>>;

export async function perform(core: Core, name: string, given: readonly unknown[]): Promise<unknown> {
  if (!Object.hasOwn(ERRANDS, name)) throw new Error(`this version cannot do "${name}"`);
  return (ERRANDS[name as ErrandName] as (core: Core, ...given: readonly unknown[]) => unknown)(core, ...given);
}
