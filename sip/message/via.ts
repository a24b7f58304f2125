import { formatParameters, parseParameters, type Parameters } from "./grammar.ts";
import { formatHostPort, parseHostPort, type HostPort } from "./uri.ts";

/** One Via value (RFC 3261 §20.42). */
export interface Via extends HostPort {
  readonly transport: string;
  readonly parameters: Parameters;
}

export const BRANCH_COOKIE = "z9hG4bK";

const VIA = /^SIP\s*\/\s*2\.0\s*\/\s*([\w.!%*+`'~-]+)\s+(\[[^\]]*\]|[\w.-]+)(?:\s*:\s*(\d+))?/i;

export function parseVia(text: string): Via | undefined {
  const match = VIA.exec(text);
  if (match === null) return undefined;
  const [head, transport = "", host = "", port] = match;
  const sentBy = parseHostPort(port === undefined ? host : `${host}:${port}`);
  const parameters = parseParameters(text.slice(head.length).trimStart());
  if (sentBy === undefined || parameters === undefined) return undefined;
  return { transport: transport.toUpperCase(), host: sentBy.host, port: sentBy.port, parameters };
}

/** The Via with where its request really came from (§18.2.1, RFC 3581 §4), or nothing if it already says so. */
export function stampVia(via: Via, address: string, port: number): string | undefined {
  const wantsPort = via.parameters.has("rport");
  if (!wantsPort && via.host === address && !via.parameters.has("received")) return undefined;
  const parameters = new Map(via.parameters).set("received", address);
  if (wantsPort) parameters.set("rport", String(port));
  return `SIP/2.0/${via.transport} ${formatHostPort(via.host, via.port)}${formatParameters(parameters)}`;
}
