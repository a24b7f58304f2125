import { parseMessage } from "../../../sip/index.ts";

/** Headers by name. They replace the usual ones, and `undefined` takes one out. */
export type Changes = Readonly<Record<string, string | undefined>>;

let serial = 0;

/** A request as it is on the wire, in a new transaction. */
export function requestText(line = "OPTIONS sip:example.test SIP/2.0", changes: Changes = {}, body = "") {
  const headers: Changes = {
    Via: `SIP/2.0/UDP 198.51.100.1;branch=z9hG4bK-${++serial};rport`,
    From: "<sip:ann@example.test>;tag=a",
    To: "<sip:bo@example.test>",
    "Call-ID": `call-${serial}`,
    CSeq: `1 ${line.split(" ")[0]}`,
    "Content-Length": String(Buffer.byteLength(body)),
    ...changes,
  };
  const lines = Object.entries(headers).flatMap(([name, value]) => (value === undefined ? [] : `${name}: ${value}`));
  return [line, ...lines, "", body].join("\r\n");
}

export function requestIn(data: string | Buffer) {
  const parsed = parseMessage(Buffer.from(data));
  if (parsed.kind !== "request") throw new Error(`Not a request: ${JSON.stringify(parsed)}`);
  return parsed.request;
}

export function responseIn(data: string | Buffer) {
  const parsed = parseMessage(Buffer.from(data));
  if (parsed.kind !== "response") throw new Error(`Not a response: ${JSON.stringify(parsed)}`);
  return parsed.response;
}
