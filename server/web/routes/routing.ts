import { z } from "zod";
import { MOST_SCRIPT_BYTES, type DeviceChange } from "../../../proxy/index.ts";
import type * as contract from "../contract.ts";
import { HttpError, notStored, read, type RouteContext } from "./context.ts";

export const scriptRequest = z.object({ script: z.string() });
const devicePath = z.object({ id: z.string() });
/** A qvalue has three decimals (RFC 3261 §25.1). */
const deviceRequest = z.object({ q: z.number().min(0).max(1).multipleOf(0.001) });

function requireDone(change: DeviceChange): void {
  if (change === "no such device") throw new HttpError(404, "You have no such device.");
  if (change === "not stored") notStored();
}

export function routingRoutes({ api, parts, signedIn }: RouteContext): void {
  api.patch("/devices/:id", async (request, reply) => {
    const user = signedIn(request).account.name;
    const { q } = read(deviceRequest, request.body);
    requireDone(await parts().core.routing.devices.prioritise(user, read(devicePath, request.params).id, q));
    return reply.code(204).send();
  });

  api.delete("/devices/:id", async (request, reply) => {
    const user = signedIn(request).account.name;
    requireDone(await parts().core.routing.devices.remove(user, read(devicePath, request.params).id));
    return reply.code(204).send();
  });

  api.get("/script", (request): contract.ScriptResponse => {
    return { script: parts().core.routing.scripts.textOf(signedIn(request).account.name) ?? null };
  });

  api.put("/script", { bodyLimit: MOST_SCRIPT_BYTES }, async (request): Promise<contract.ScriptResponse> => {
    const user = signedIn(request).account.name;
    const checked = parts().core.routing.scripts.check(Buffer.from(read(scriptRequest, request.body).script), "utf-8");
    if (!checked.ok) throw new HttpError(400, checked.cause);
    if (!(await parts().core.routing.scripts.replace(user, checked.value))) notStored();
    return { script: checked.value.text };
  });

  api.delete("/script", async (request, reply) => {
    if (!(await parts().core.routing.scripts.replace(signedIn(request).account.name, undefined))) notStored();
    return reply.code(204).send();
  });
}
