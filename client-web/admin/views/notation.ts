// How the trace writes times and colours messages.
import type { TracedMessage } from "../../../server/web/contract.ts";

const CALL_METHODS = ["INVITE", "ACK", "PRACK", "UPDATE"];

export function toneOf({ method, status, fault }: Pick<TracedMessage, "method" | "status" | "fault">): string {
  if (fault !== undefined) return "bad";
  if (status === undefined) {
    return CALL_METHODS.includes(method) ? "accent" : method === "BYE" || method === "CANCEL" ? "ending" : "other";
  }
  if (status < 200) return "progress";
  if (status < 300) return "good";
  return status < 400 || status === 401 || status === 407 ? "wary" : "bad";
}

/** In this browser's zone. */
export function clockOf(at: string): string {
  const time = new Date(at);
  return `${time.toTimeString().slice(0, 8)}.${String(time.getMilliseconds()).padStart(3, "0")}`;
}

export function spanOf(milliseconds: number): string {
  return milliseconds < 1000
    ? `${milliseconds} ms`
    : `${(milliseconds / 1000).toFixed(milliseconds < 100_000 ? 1 : 0)} s`;
}
