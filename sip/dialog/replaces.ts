import { parseParameterized } from "../message/grammar.ts";
import type { Headers } from "../message/headers.ts";
import { Refusal } from "../message/response.ts";
import type { DialogState } from "./dialog.ts";

/** The dialog that an INVITE asks to take the place of (RFC 3891 §6.1). */
export interface Replaces {
  readonly names: (dialog: Pick<DialogState, "callId" | "localTag" | "remoteTag"> | undefined) => boolean;
  /** The refusal that is due if that dialog has been answered. */
  readonly ifAnswered: Refusal | undefined;
}

export function readReplaces(headers: Headers): Replaces | Refusal | undefined {
  const [value, ...others] = headers.lines("replaces");
  if (value === undefined) return undefined;
  const named = parseParameterized(value);
  const [localTag, remoteTag] = ["to-tag", "from-tag"].map((name) => named?.parameters.get(name));
  if (named === undefined || others.length > 0 || !localTag || !remoteTag) {
    return new Refusal(400, "Replaces needs one Call-ID, with to-tag and from-tag");
  }
  return {
    // A tag of 0 stands for none, which an RFC 2543 phone has.
    names: (dialog) =>
      dialog?.callId === named.value && dialog.localTag === localTag && (dialog.remoteTag || "0") === remoteTag,
    ifAnswered: named.parameters.has("early-only")
      ? new Refusal(486, "The call to replace has been answered")
      : undefined,
  };
}
