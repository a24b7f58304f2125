import { Headers, sequenceOf } from "../../sip/index.ts";
import type { Endpoint, Field, Flow, Observed, ParsedRequest, Request } from "../../sip/index.ts";

/** One copy of an INVITE as it left, with all that its CANCEL must repeat (RFC 3261 §9.1). */
export interface SentBranch {
  readonly id: string;
  readonly flow: Flow;
  readonly uri: string;
  readonly sequence: number;
  /** Route, From, To and Call-ID. */
  readonly fields: readonly Field[];
}

const REPEATED = ["Route", "From", "To", "Call-ID"];
/** Timer E's first steps, after which a device that has not answered is not there. */
const CANCEL_DELAYS = [0, 500, 1500, 3500, 7500];
const LISTENING_TIME = 12_000;

function branchOf(invite: ParsedRequest, flow: Flow): SentBranch {
  const fields = REPEATED.flatMap((name) =>
    invite.headers.lines(name.toLowerCase()).map((line): Field => [name, line]),
  );
  return { id: invite.via.parameters.get("branch") ?? "", flow, uri: invite.uri, sequence: sequenceOf(invite), fields };
}

/** Tells of the branches of our INVITEs, whose ids only the wire shows. It looks only while something is followed. */
export class BranchWatch {
  readonly #endpoint: Endpoint;
  readonly #byCallId = new Map<string, (branch: SentBranch) => void>();
  #stopObserving: (() => void) | undefined;

  constructor(endpoint: Endpoint) {
    this.#endpoint = endpoint;
  }

  /** `sent` also hears of retransmissions. Returns the way to stop. */
  follow({ headers }: Request, sent: (branch: SentBranch) => void): () => void {
    const callId = headers.get("call-id") ?? "";
    this.#byCallId.set(callId, sent);
    this.#stopObserving ??= this.#endpoint.observe((message) => this.#see(message));
    return () => {
      if (!this.#byCallId.delete(callId) || this.#byCallId.size > 0) return;
      this.#stopObserving?.();
      this.#stopObserving = undefined;
    };
  }

  #see(message: Observed): void {
    if (message.direction !== "sent" || message.status !== undefined || message.method !== "INVITE") return;
    const { parsed, flow } = message;
    if (parsed.kind === "request") this.#byCallId.get(parsed.request.callId)?.(branchOf(parsed.request, flow));
  }
}

/** Cancels branches whose transactions died with the last process, and acknowledges the failures that follow. */
export function cancelBranches(endpoint: Endpoint, stored: readonly SentBranch[]): void {
  const branches = new Map(stored.filter(({ flow }) => endpoint.transport.isOpen(flow)).map((one) => [one.id, one]));
  if (branches.size === 0) return;
  const unanswered = new Set(branches.values());
  const send = ({ id, flow, uri, sequence, fields }: SentBranch, method: string, to?: string): void => {
    const headers = new Headers([...fields, ["Max-Forwards", "70"], ["CSeq", `${sequence} ${method}`]]);
    if (to !== undefined) headers.set("To", to);
    endpoint.passOn({ method, uri, headers, body: Buffer.alloc(0) }, flow, `;branch=${id}`);
  };
  const stopObserving = endpoint.observe((message) => {
    if (message.direction !== "received" || message.parsed.kind !== "response") return;
    const { via, cseq, status, headers } = message.parsed.response;
    const branch = branches.get(via.parameters.get("branch") ?? "");
    if (branch === undefined) return;
    if (cseq.method === "CANCEL") unanswered.delete(branch);
    else if (status >= 300) send(branch, "ACK", headers.get("to"));
  });
  for (const delay of CANCEL_DELAYS)
    endpoint.clock.after(delay, () => unanswered.forEach((one) => send(one, "CANCEL")));
  endpoint.clock.after(LISTENING_TIME, stopObserving);
}
