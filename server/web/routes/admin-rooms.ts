import { z } from "zod";
import { pageOf, stampOf } from "../../accounts/index.ts";
import type * as contract from "../contract.ts";
import { listing, namePath, type AdminContext } from "./admin-context.ts";
import { HttpError, read } from "./context.ts";

export const roomChangeRequest = z.strictObject({
  pin: z.string().nullable().optional().describe("1 to 32 digits, or null for none"),
  owners: z.array(z.string()).max(200).optional().describe("The names of all who are to own it"),
});
export const newRoomRequest = roomChangeRequest.extend({ name: z.string(), relay: z.boolean().optional() });

export function adminRoomRoutes({ api, parts, change }: AdminContext): void {
  function ownerBehind(stamp: string): string[] {
    const account = parts().directory.user(stamp.split("/", 1)[0] ?? "");
    return account !== undefined && stampOf(account) === stamp ? [account.name] : [];
  }

  api.get("/rooms", async (request): Promise<contract.AdminRoomsResponse> => {
    const { directory, cores } = parts();
    const query = read(listing, request.query);
    const wanted = query.q.trim().toLowerCase();
    const { items, total, next } = await pageOf(directory.rooms(), query, ({ name }) => name.includes(wanted));
    const { outcomes, partial } = await cores.survey(
      "headcounts",
      items.map(({ name }) => name),
    );
    const headcounts = new Map(outcomes.flat());
    const rooms = items.map(({ name, relay, pin, owners = [] }) => ({
      name,
      relay,
      pin: pin ?? null,
      owners: owners.flatMap(ownerBehind),
      participants: headcounts.get(name) ?? 0,
    }));
    return { rooms, total, next, ...(partial && { partial }) };
  });

  api.post("/rooms", async (request, reply) => {
    const { pin, ...room } = read(newRoomRequest, request.body);
    const details = { room: room.name.toLowerCase(), relay: room.relay, owners: room.owners, hasPin: Boolean(pin) };
    await change(request, "An admin added a room", details, (them) => them.addRoom({ ...room, pin: pin ?? undefined }));
    return reply.code(201).send({});
  });

  api.patch("/rooms/:name", async (request, reply) => {
    const { name } = read(namePath, request.params);
    const { pin, owners } = read(roomChangeRequest, request.body);
    if (pin === undefined && owners === undefined) throw new HttpError(400, "Give pin, owners or both.");
    const details = { room: name, owners, hasPin: pin === undefined ? undefined : pin !== null };
    await change(request, "An admin changed a room", details, (them) => them.changeRoom(name, { pin, owners }));
    return reply.code(204).send();
  });

  api.delete("/rooms/:name", async (request, reply) => {
    const { name } = read(namePath, request.params);
    await change(request, "An admin removed a room", { room: name }, (them) => them.remove("room", name));
    return reply.code(204).send();
  });
}
