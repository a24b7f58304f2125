import { isWebSocket, uriOfLocalEnd, type Flow, type Transport } from "../sip/index.ts";
import type { Room } from "./room.ts";

/** Our Contact in a call with a room, and the Record-Route value that goes with it. */
export interface WayBack {
  readonly contact: string;
  readonly route?: string;
}

export function isRouted(flow: Flow): boolean {
  return flow.edge === undefined || isWebSocket(flow);
}

/**
 * Contact is the room's own address, which need not resolve, so a route brings the dialog's requests here. But a route
 * set can never be changed (RFC 3261 §12.2), so where the call may outlast the place that a phone talks to, Contact
 * itself names that place. A browser sends everything on its connection, whatever either says.
 */
export function wayBack(transport: Transport, room: Room, flow: Flow, sips: boolean): WayBack {
  if (isRouted(flow)) {
    return { contact: room.contact, route: `<${uriOfLocalEnd(transport, flow, { sips })};lr>` };
  }
  return { contact: `<${uriOfLocalEnd(transport, flow, { user: room.name, sips })}>;isfocus` };
}
