import type { IceServer } from "../../server/web/contract.ts";
import type { Api } from "../account/api.ts";
import { pause } from "../platform/timers.ts";
import type { Means } from "./room-call.ts";

/** The browser may send the request on an idle connection to a node that has stopped answering. */
const PATIENCE_MS = 300;

/** Asks anew for each call, and makes do with the last answer rather than hold the call up. */
export function iceServersFrom(api: Api): Means["iceServers"] {
  let known: readonly IceServer[] | undefined;
  const ask = async (): Promise<typeof known> => {
    const session = await api.session();
    return session.ok ? (known = session.value.iceServers) : known;
  };
  return () => (known === undefined ? ask() : Promise.race([ask(), pause(PATIENCE_MS).then(() => known)]));
}
