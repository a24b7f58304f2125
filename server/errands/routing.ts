import type { DeviceChange } from "../../proxy/index.ts";
import { NOT_STORED, Refusal } from "../../sip/index.ts";
import type { Core } from "../core.ts";
import { refused, type Refused } from "./refused.ts";

export function prioritiseDevice({ routing }: Core, user: string, id: string, q: number): Promise<DeviceChange> {
  return routing.devices.prioritise(user, id, q);
}

export function removeDevice({ routing }: Core, user: string, id: string): Promise<DeviceChange> {
  return routing.devices.remove(user, id);
}

export function script({ routing }: Core, user: string): string | undefined {
  return routing.scripts.textOf(user);
}

/** Gives the text as it is kept. */
export async function replaceScript(
  { routing: { scripts } }: Core,
  user: string,
  text: string | undefined,
): Promise<{ readonly text: string | undefined } | Refused> {
  const checked = text === undefined ? undefined : scripts.check(Buffer.from(text), "utf-8");
  if (checked?.ok === false) return refused(new Refusal(400, checked.cause));
  return (await scripts.replace(user, checked?.value)) ? { text: checked?.value.text } : refused(NOT_STORED);
}
