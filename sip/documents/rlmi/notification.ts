import { failure, success, type Result } from "../../result.ts";
import { defined } from "../defined.ts";
import type { Instance, Rlmi } from "./document.ts";
import { readRlmi } from "./read.ts";

/** A resource with its first instance and the part that goes with it. */
export interface ListMember {
  readonly uri: string;
  readonly name?: string;
  /** Absent while it is yet to come. */
  readonly state?: Instance["state"];
  /** `rejected` when the member blocks the subscriber; `noresource` when it is gone, or off the list. */
  readonly reason?: string;
  /** The member's own document, for `readPidf` or `readDialogInfo`. */
  readonly body?: Uint8Array;
}

export interface ListNotification extends Omit<Rlmi, "resources"> {
  readonly members: readonly ListMember[];
}

interface RelatedPart {
  readonly id: string | undefined;
  readonly body: Uint8Array;
}

function parameterOf(contentType: string, name: "boundary" | "start"): string | undefined {
  const [, quoted, bare] = new RegExp(`;\\s*${name}\\s*=\\s*(?:"([^"]*)"|([^;\\s]+))`, "i").exec(contentType) ?? [];
  return quoted ?? bare;
}

function withoutBrackets(id: string | undefined): string | undefined {
  return id?.trim().replace(/^<(.*)>$/, "$1");
}

/** `text` opens with the end of its boundary line. */
function partOf(text: string): RelatedPart {
  const gap = text.indexOf("\r\n\r\n");
  const id = withoutBrackets(/^content-id[ \t]*:(.*)$/im.exec(text.slice(0, Math.max(gap, 0)))?.[1]);
  return { id, body: new TextEncoder().encode(gap < 0 ? "" : text.slice(gap + 4)) };
}

/** The multipart/related body of a list's NOTIFY (RFC 4662 §5), whose parts are text in UTF-8. */
export function readListNotification(body: Uint8Array, contentType: string): Result<ListNotification> {
  const boundary = parameterOf(contentType, "boundary");
  if (!boundary) return failure("The Content-Type of the list has no boundary");
  const pieces = `\r\n${new TextDecoder().decode(body)}`.split(`\r\n--${boundary}`).slice(1);
  if (pieces.pop()?.startsWith("--") !== true) return failure("The list has no closing boundary");
  const parts = pieces.map(partOf);
  const byId = new Map(parts.map((part) => [part.id, part.body]));
  const start = withoutBrackets(parameterOf(contentType, "start"));
  const root = start === undefined ? parts[0]?.body : byId.get(start);
  if (root === undefined) return failure("The list has no root part");
  const rlmi = readRlmi(root);
  if (!rlmi.ok) return rlmi;
  const { resources, ...list } = rlmi.value;
  const members = resources.map(({ uri, name, instances: [first] }) => {
    const document = first?.cid === undefined ? undefined : byId.get(first.cid);
    return defined({ uri, name, state: first?.state, reason: first?.reason, body: document });
  });
  return success({ ...list, members });
}
