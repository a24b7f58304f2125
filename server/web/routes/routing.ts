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
  async function replaceScript(user: string, text: string | undefined): Promise<string | undefined> {
    const outcome = await parts().cores.at(user, "replaceScript", user, text);
    if (!("refused" in outcome)) return outcome.text;
    if (outcome.refused === 503) notStored();
    throw new HttpError(outcome.refused, outcome.cause ?? "");
  }

  api.patch("/devices/:id", async (request, reply) => {
    const user = signedIn(request).account.name;
    const { q } = read(deviceRequest, request.body);
    requireDone(await parts().cores.at(user, "prioritiseDevice", user, read(devicePath, request.params).id, q));
    return reply.code(204).send();
  });

  api.delete("/devices/:id", async (request, reply) => {
    const user = signedIn(request).account.name;
    requireDone(await parts().cores.at(user, "removeDevice", user, read(devicePath, request.params).id));
    return reply.code(204).send();
  });

  api.get("/script", async (request): Promise<contract.ScriptResponse> => {
    const user = signedIn(request).account.name;
    return { script: (await parts().cores.at(user, "script", user)) ?? null };
  });

  api.put("/script", { bodyLimit: MOST_SCRIPT_BYTES }, async (request): Promise<contract.ScriptResponse> => {
    const user = signedIn(request).account.name;
    return { script: (await replaceScript(user, read(scriptRequest, request.body).script)) ?? null };
  });

  api.delete("/script", async (request, reply) => {
    await replaceScript(signedIn(request).account.name, undefined);
    return reply.code(204).send();
  });
}
