// Several people in one request, as a resource list in its body (RFC 5363).
import type { Core, URI } from "sip.js";
import { element, RESOURCE_LISTS_TYPE, writeXml } from "../../sip/documents/index.ts";
import type { Content, Line } from "./line.ts";
import type { Reply } from "./reply.ts";

const NAMESPACE = "urn:ietf:params:xml:ns:resource-lists";
export const LIST_DISPOSITION = "Content-Disposition: recipient-list";

export function listOf(line: Line, names: readonly string[]): Content {
  const entries = names.map((name) => element("entry", { uri: line.uriOf(name).toString() }));
  const text = writeXml(element("resource-lists", { xmlns: NAMESPACE }, element("list", {}, ...entries)));
  return { type: RESOURCE_LISTS_TYPE, text };
}

/** Has a room ring them all (RFC 5368). No NOTIFY follows. */
export function referAll(line: Line, room: URI, names: readonly string[]): Promise<Reply> {
  const id = `${crypto.randomUUID()}@${line.identity.tab}.invalid`;
  const headers = [
    `Refer-To: <cid:${id}>`,
    "Require: multiple-refer, norefersub",
    "Refer-Sub: false",
    `Content-ID: <${id}>`,
    LIST_DISPOSITION,
    line.contact,
  ];
  return line.request("REFER", room, headers, listOf(line, names));
}

/** Adds a list to an INVITE's offer (RFC 5366). SIP.js finds no offer in a multipart body, so only the wire has one. */
export function enclose(invite: Core.OutgoingRequestMessage, list: Content): void {
  const boundary = crypto.randomUUID();
  const write = invite.toString.bind(invite);
  invite.setHeader("Require", "recipient-list-invite");
  invite.toString = (): string => {
    const offer = invite.body;
    if (offer === undefined) return write();
    const parts = [
      `Content-Type: ${offer.contentType}\r\n\r\n${offer.body}`,
      `Content-Type: ${list.type}\r\n${LIST_DISPOSITION}\r\n\r\n${list.text}`,
    ];
    const body = `${parts.map((part) => `--${boundary}\r\n${part}\r\n`).join("")}--${boundary}--\r\n`;
    invite.body = { contentType: `multipart/mixed;boundary=${boundary}`, body };
    const written = write();
    invite.body = offer;
    return written;
  };
}
