import type * as contract from "../contract.ts";
import type { RouteContext } from "./context.ts";

export function conferenceRoutes({ api, parts, signedIn }: RouteContext): void {
  api.get("/rooms", (request): contract.RoomsResponse => {
    const { directory, core } = parts();
    signedIn(request);
    const rooms = [...directory.rooms()].map(({ name, pin, relay }) => {
      return { name, hasPin: pin !== undefined, relay, participants: core.conferencing.focus.headcount(name) };
    });
    return { rooms: rooms.sort((a, b) => a.name.localeCompare(b.name)) };
  });
}
