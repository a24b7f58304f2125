import { answeringTrunks, readTrunk } from "../../proxy/index.ts";
import type { DialogSend, Exchange, RoutedRequest, ScriptServices, Trunk } from "../../proxy/index.ts";
import type { Endpoint } from "../../sip/index.ts";
import type { Settings } from "../config/index.ts";
import type { Log } from "../log.ts";
import type { CplServices } from "./cpl-services.ts";

export type RoutingSettings = Pick<Settings, "proxyMode" | "ringTime" | "trunks" | "outboundUsers">;

/** The error leaves the URI out, since it may hold a password. */
function trunkOf(text: string): Trunk {
  const trunk = readTrunk(text);
  if (!trunk.ok) throw new Error(`The trunk for ${text.split("=", 1)[0]} cannot be used: ${trunk.cause}.`);
  return trunk.value;
}

/** The part of routing that the settings decide. */
export function routingPolicy(
  settings: RoutingSettings,
): Pick<Exchange, "redirects" | "ringTime" | "trunks" | "mayCallOut"> {
  const allowed = new Set(settings.outboundUsers);
  return {
    redirects: settings.proxyMode === "redirect",
    ringTime: 1000 * settings.ringTime,
    trunks: settings.trunks?.map(trunkOf) ?? [],
    mayCallOut: (user) => allowed.has("*") || allowed.has(user),
  };
}

/** For the server's `Dialogs`, so that a room's requests to a trunk carry its credentials. */
export function dialogSend(endpoint: Endpoint, settings: RoutingSettings): DialogSend {
  return answeringTrunks(endpoint, routingPolicy(settings).trunks);
}

function callOf({ from, to, headers }: RoutedRequest): { from: string; to: string; subject: string | undefined } {
  return { from: from.uri, to: to.uri, subject: headers.get("subject") };
}

export function scriptServices(cpl: Pick<CplServices, "mail" | "lookup">, now: () => number, log: Log): ScriptServices {
  return {
    log: (owner, name, comment, request) =>
      log("info", "A script logged a call", { owner, name, comment, ...callOf(request) }),
    mail: (owner, url, request) => cpl.mail(url, { owner, at: now(), ...callOf(request) }),
    lookup: (url, timeoutSeconds) => cpl.lookup(url, timeoutSeconds),
  };
}
