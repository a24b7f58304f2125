import { z } from "zod";
import type { ContactOrder } from "../../../proxy/index.ts";
import { ORDER_SECONDS, rowsOf, sourceOf } from "../../accounts/contact-rows.ts";
import { DeviceAdministration, readBars } from "../../accounts/devices.ts";
import { matching, pageOf, type Account } from "../../accounts/index.ts";
import type * as contract from "../contract.ts";
import { listing, namePath, type AdminContext } from "./admin-context.ts";
import { HttpError, personOf, read } from "./context.ts";

export const contactOrderRequest = z.strictObject({
  action: z.enum(["shorten", "deactivate", "probation", "reject", "allow"]),
  uri: z.string().optional().describe("Without one, it is for all of the user's contacts"),
  seconds: z.int().min(1).max(ORDER_SECONDS.most).optional().describe("For shorten (60) and probation (600)"),
});

function orderOf({ action, uri, seconds }: contract.ContactOrderRequest): ContactOrder {
  if (action === "shorten" || action === "probation") {
    return { action, uri, until: Date.now() + 1000 * (seconds ?? ORDER_SECONDS[action]) };
  }
  if (seconds !== undefined) throw new HttpError(400, "seconds: only shorten and probation take a time");
  return { action, uri };
}

export function adminDeviceRoutes({ api, parts, change }: AdminContext): void {
  api.get("/devices", async (request): Promise<contract.AdminDevicesResponse> => {
    const { directory, cores } = parts();
    const query = read(listing, request.query);
    const bars = await readBars(directory.store, Date.now()).catch(() => {
      throw new HttpError(503, "The database cannot be read. Try again in a moment.");
    });
    const [isNamed, wanted] = [matching(query.q), query.q.trim().toLowerCase()];
    const holds = (text: string): boolean => text.toLowerCase().includes(wanted);
    const matches = (account: Account): boolean => {
      const [bound, barred = []] = [cores.bindings(account.name), bars.get(account.name)];
      if (bound.length + barred.length === 0) return false;
      return (
        isNamed(account) ||
        bound.some((one) => holds(`${one.uri} ${sourceOf(one)}`)) ||
        barred.some(({ uri }) => holds(uri))
      );
    };
    const { items, total, next } = await pageOf(directory.users(), query, matches);
    const users = items.map((account) => ({
      ...personOf(account),
      contacts: rowsOf({ bindings: cores.bindings(account.name), bars: bars.get(account.name) ?? [] }, Date.now()),
    }));
    return { users, total, next };
  });

  api.post("/users/:name/contacts", async (request): Promise<contract.ContactOrderResponse> => {
    const { directory, cores } = parts();
    const { name } = read(namePath, request.params);
    const asked = read(contactOrderRequest, request.body);
    const order = orderOf(asked);
    const devices = new DeviceAdministration(directory.store, (user) => cores.bindings(user));
    const details = { user: name, ...asked };
    return { changed: await change(request, "An admin changed contacts", details, () => devices.order(name, order)) };
  });
}
