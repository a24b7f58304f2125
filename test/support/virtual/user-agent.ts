import type { Dialogs, Reply, Request, Send } from "../../../sip/index.ts";
import type { VirtualClock } from "./clock.ts";

/** Headers by name. They replace the usual ones, and `undefined` takes one out. */
export type HeaderChanges = Readonly<Record<string, string | undefined>>;

/** What a call or a subscription needs of the device that it belongs to. */
export interface UserAgent {
  readonly clock: VirtualClock;
  readonly dialogs: Dialogs;
  readonly contact: string;
  readonly send: Send;
  build(method: string, target: string, changes?: HeaderChanges, body?: string | Buffer): Request;
  begin(request: Request, send?: Send): { request: Request; replies: Reply[]; final(): Promise<Reply> };
}
