import type * as contract from "../contract.ts";
import type { RouteContext } from "./context.ts";

export function conferenceRoutes({ api, parts, signedIn }: RouteContext): void {
  api.get("/rooms", (request): contract.RoomsResponse => {
    const { directory, core } = parts();
    const { account } = signedIn(request);
    const { focus } = core.conferencing;
    const rooms = [...directory.rooms()].map(({ name, pin, relay }) => {
      const moderator = focus.moderated(name, account.name) !== undefined;
      return { name, hasPin: pin !== undefined, relay, participants: focus.headcount(name), moderator };
    });
    return { rooms: rooms.sort((a, b) => a.name.localeCompare(b.name)) };
  });
}
