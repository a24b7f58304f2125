import type { Settings } from "../../../server/config/index.ts";
import { readTrunkSource } from "../../../server/routing/trunk-sources.ts";
import type { Device } from "./device.ts";
import type { Office } from "./office.ts";
import type { HeaderChanges } from "./user-agent.ts";

export function trunkSettings(trunks: string[], sources: string[] = []): Partial<Settings> {
  return {
    trunks,
    trunkSources: sources.map((one) => readTrunkSource(one)!),
  };
}

/** A phone or gateway in another domain, which DNS knows by this name. */
export function outsider(place: Office, name: string) {
  const device = place.stranger("outsider");
  place.dns.set(name, device.host.address);
  return device;
}

export async function storeScript(
  device: Device,
  script: string | Buffer,
  address = device.user,
  changes: HeaderChanges = {},
) {
  const headers = {
    Contact: undefined,
    "Content-Type": "application/cpl+xml",
    "Content-Disposition": "script;action=store",
  };
  return device.request("REGISTER", address, { ...headers, ...changes }, script);
}

/** Makes a device refuse every new request so. */
export function refusing(device: Device, status: number, ...contacts: string[]) {
  device.intercept = (transaction) =>
    Boolean(
      transaction.reply(
        status,
        contacts.map((contact) => ["Contact", contact]),
      ),
    );
  return device;
}
