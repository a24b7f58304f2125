import {
  parseParameters,
  parseSeconds,
  splitOutside,
  USUAL_PARAMETERS,
  usualParameters,
  type Parameters,
} from "./grammar.ts";
import { formatHostPort, parseHostPort, USUAL_HOST_PORT, type HostPort } from "./uri.ts";

/** One Via value (RFC 3261 §20.42). */
export interface Via extends HostPort {
  readonly transport: string;
  readonly parameters: Parameters;
}

export const BRANCH_COOKIE = "z9hG4bK";

const VIA = /^SIP\s*\/\s*2\.0\s*\/\s*([\w.!%*+`'~-]+)\s+(\[[^\]]*\]|[\w.-]+)(?:\s*:\s*(\d+))?/i;

const USUAL_VIA = new RegExp(String.raw`^SIP/2\.0/([A-Z]+) ${USUAL_HOST_PORT}(${USUAL_PARAMETERS})$`);

/** The first value of a Via line. */
export function parseTopVia(line: string): Via | undefined {
  const match = USUAL_VIA.exec(line);
  if (match === null) return parseVia(splitOutside(line, ",")[0] ?? "");
  const parameters = usualParameters(match[4]);
  return { transport: match[1] ?? "", host: match[2] ?? "", port: parseSeconds(match[3]), parameters };
}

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
  let text = `SIP/2.0/${via.transport} ${formatHostPort(via.host, via.port)}`;
  via.parameters.forEach((value, name) => {
    if (name === "rport") text += `;rport=${port}`;
    else if (name === "received") text += `;received=${address}`;
    else text += value === "" ? `;${name}` : `;${name}=${value}`;
  });
  return via.parameters.has("received") ? text : `${text};received=${address}`;
}
