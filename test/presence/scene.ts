import type { CallReport } from "../../sip/index.ts";
import type { Device } from "../support/virtual/device.ts";
import type { Office } from "../support/virtual/office.ts";

export const LAMP = { Event: "dialog" };
export const WINFO = { Event: "presence.winfo" };

/** A call through the proxy, answered. */
export async function talk(caller: Device, callee: Device) {
  const call = caller.dial(callee.user);
  await (await callee.incoming()).answer();
  await caller.clock.advance(200);
  return call;
}

/** Tells presence of a call as the proxy or the focus would. */
export function report(place: Office, address: string, state: CallReport["state"], more: Partial<CallReport> = {}) {
  place.core.presence.reportCall({ address, id: "call", state, direction: "recipient", ...more });
  return place.settle();
}

export function addUsers(place: Office, count: number) {
  const names = Array.from({ length: count }, (_, index) => `user${index}`);
  for (const name of names) place.users.set(name, { name, displayName: `김 & ${name}` });
  return names;
}

/** Runs the clock until what the HTTP API would do is committed and told. */
export async function done<T>(place: Office, change: Promise<T>) {
  const finished = Promise.allSettled([change]).then(() => true);
  const pause = () => new Promise<boolean>((resolve) => setImmediate(resolve, false));
  do await place.settle();
  while (!(await Promise.race([finished, pause()])));
  return change;
}
