import type { Core } from "sip.js";
import { warningText } from "./headers.ts";

/** A final response. */
export interface Reply {
  readonly status: number;
  readonly ok: boolean;
  /** Why it was refused, in the server's words. */
  readonly cause: string;
  readonly body: string;
  header(name: string): string | undefined;
  headers(name: string): string[];
}

/** Stands for the response that a lost connection will never bring (RFC 3261 §8.1.3.1). */
export const UNREACHABLE: Reply = {
  status: 503,
  ok: false,
  cause: "Not connected",
  body: "",
  header: () => undefined,
  headers: () => [],
};

export function replyOf(message: Core.IncomingResponseMessage): Reply {
  const status = message.statusCode ?? UNREACHABLE.status;
  return {
    status,
    ok: status < 300,
    cause: warningText(message.getHeader("Warning")) ?? `${status} ${message.reasonPhrase ?? ""}`,
    body: message.body,
    header: (name) => message.getHeader(name),
    headers: (name) => message.getHeaders(name),
  };
}

export function onFinal(settle: (reply: Reply) => void): Core.OutgoingRequestDelegate {
  const take = ({ message }: Core.IncomingResponse): void => settle(replyOf(message));
  return { onAccept: take, onRedirect: take, onReject: take };
}

/** Whether the same request may well succeed a little later. */
export function isPassing({ status }: Pick<Reply, "status">): boolean {
  return status === 408 || status === 429 || (status >= 500 && status < 600);
}

/** When to renew something that was granted for so many seconds. */
export function renewalDelay(seconds: number): number {
  return Math.max(seconds, 2) * 750;
}
