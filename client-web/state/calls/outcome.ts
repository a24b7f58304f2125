import { UNREACHABLE, type Reply } from "../../signalling/reply.ts";
import type { Text } from "../../text/index.ts";

/** Why someone was not reached, from the final status of a call to them. */
export function whyNot(text: Text, name: string, { status, cause }: Pick<Reply, "status" | "cause">): string {
  const { calls } = text;
  if (cause === UNREACHABLE.cause) return text.unreachable;
  if (status === 603) return calls.declined(name);
  if (status === 486 || status === 600) return calls.busy(name);
  if (status === 408 || status === 487) return calls.unanswered(name);
  if (status === 404) return calls.unknown(name);
  return status === 480 ? calls.unavailable(name) : calls.failed(name, cause);
}
