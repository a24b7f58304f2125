import type { Settings } from "../../../server/config/index.ts";
import { readTrunkSource } from "../../../server/routing/trunk-sources.ts";
import type { Field, Request } from "../../../sip/index.ts";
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

/** Makes a device accept every request, with this Contact, and as if from behind these proxies. */
export function answering(device: Device, contact = device.contact, ...proxies: string[]) {
  device.intercept = (transaction) => {
    const routes = [...proxies, ...transaction.request.headers.lines("record-route")];
    return Boolean(
      transaction.reply(200, [...routes.map((route): Field => ["Record-Route", route]), ["Contact", contact]]),
    );
  };
  return device;
}

/** A call with no session, which sends nothing by itself. Gives the way to send a request in it and get the status. */
export async function bareCall(caller: Device, target: string) {
  const invite = caller.begin(caller.build("INVITE", target));
  const dialog = caller.dialogs.asClient(invite.request, await invite.final(), { flow: caller.flow });
  return async (method: string, alter: (request: Request) => Partial<Request> | void = () => {}, from = caller) => {
    const request = dialog.build(method);
    return (await from.begin({ ...request, ...alter(request) }, from.sendPlain).final()).status;
  };
}
