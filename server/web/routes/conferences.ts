import { partitionOf } from "../../cluster/partition.ts";
import type * as contract from "../contract.ts";
import type { RouteContext } from "./context.ts";

function byPartition(addresses: Iterable<string>): string[][] {
  const shares: string[][] = [];
  for (const address of addresses) (shares[partitionOf(address)] ??= []).push(address);
  return Object.values(shares);
}

export function conferenceRoutes({ api, parts, signedIn }: RouteContext): void {
  api.get("/rooms", async (request): Promise<contract.RoomsResponse> => {
    const { directory, cores } = parts();
    const { account } = signedIn(request);
    const standing = new Map(Array.from(directory.rooms(), (room) => [room.name, room]));
    const shares = byPartition(standing.keys());
    const standings = await Promise.all(
      shares.map((names) => cores.at(names[0] ?? "", "standings", names, account.name)),
    );
    const rooms = standings.flat().map(({ name, participants, moderator }) => {
      const { pin, relay = false } = standing.get(name) ?? {};
      return { name, hasPin: pin !== undefined, relay, participants, moderator };
    });
    return { rooms: rooms.sort((a, b) => a.name.localeCompare(b.name)) };
  });
}
