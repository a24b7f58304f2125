import { isSuccess, randomToken, type Peer, type Reply, type Request } from "../../sip/index.ts";
import type { Attempt } from "../branch.ts";
import { dialogEnds, tagIn, type DialogEnd } from "../dialog-end.ts";
import { Lamp, type Report } from "./lamp.ts";
import { sideOf, type EndRecord } from "./record.ts";

/** Where the dialogs of an INVITE are noted. Each is named by its branch and its callee's tag. */
export interface DialogTable {
  readonly report: Report;
  ringing(branch: string, tag: string, ends: () => readonly DialogEnd[]): void;
  stoppedRinging(branch: string, tag: string): void;
  answered(branch: string, tag: string, ends: readonly EndRecord[], anchor: string | undefined): void;
}

/** One try at one callee. */
export interface SetupBranch {
  /** Names it in its Record-Route. */
  readonly id: string;
  /** Notes the INVITE as it leaves. */
  readonly sent: (request: Request, anchor: string | undefined) => void;
  readonly follow: (attempt: Attempt) => Attempt;
}

/** Of each kind, early and confirmed, for one branch. Only a forking proxy beyond us makes more than one. */
const MOST_DIALOGS = 32;

/** An INVITE until it is answered: the lamps of its caller and of whoever rings. */
export class CallSetup {
  readonly #table: DialogTable;
  readonly #invite: Request;
  readonly #caller: Peer;
  readonly #lamp: Lamp;
  #settled = false;

  constructor(table: DialogTable, invite: Request, caller: Peer) {
    this.#table = table;
    this.#invite = invite;
    this.#caller = caller;
    this.#lamp = new Lamp(table.report);
    this.#show(this.#lamp, caller.user, "initiator", invite);
  }

  /** Sees each reply that goes to the caller. */
  replied(reply: Reply): void {
    if (reply.status >= 200) this.end();
    else if (!this.#settled) this.#show(this.#lamp, this.#caller.user, "initiator", reply);
  }

  end(): void {
    this.#settled = true;
    this.#lamp.putOut();
  }

  branch(peer: Peer, owner: string | undefined): SetupBranch {
    const table = this.#table;
    const id = randomToken();
    const lamp = new Lamp(table.report);
    const [early, confirmed] = [new Set<string>(), new Set<string>()];
    let leaving: { request: Request; anchor?: string | undefined } = { request: this.#invite };
    let ringing = true;

    const stopRinging = (): void => {
      ringing = false;
      lamp.putOut();
    };
    const receive = (reply: Reply): void => {
      const tag = tagIn(reply, "to") ?? "";
      if (reply.status < 200) {
        if (reply.status === 100 || tag === "" || (!early.has(tag) && early.size >= MOST_DIALOGS)) return;
        // A bare 180 after a 183 takes nothing from the dialog that the 183 made.
        if (!early.has(tag) || reply.headers.get("contact") !== undefined) {
          table.ringing(id, tag, () => dialogEnds(this.#invite, leaving.request, reply));
        }
        early.add(tag);
        if (ringing) this.#show(lamp, owner, "recipient", reply);
        return;
      }
      if (isSuccess(reply.status) && !confirmed.has(tag) && confirmed.size < MOST_DIALOGS) {
        confirmed.add(tag);
        const [near, far] = dialogEnds(this.#invite, leaving.request, reply);
        const caller = { ...near, peer: this.#caller, owner: this.#caller.user, lamp: this.#lamp.handOver() };
        table.answered(id, tag, [caller, { ...far, peer, owner, lamp: lamp.handOver() }], leaving.anchor);
      }
      for (const other of early) table.stoppedRinging(id, other);
      early.clear();
      stopRinging();
    };
    return {
      id,
      sent: (request, anchor) => void (leaving = { request, anchor }),
      follow: (attempt) => (onReply) => {
        this.#show(lamp, owner, "recipient", this.#invite);
        const sent = attempt((reply) => (receive(reply), onReply(reply)));
        // A phone that is not there would take half a minute to fail.
        return { cancel: (fields) => (stopRinging(), sent.cancel(fields)) };
      },
    };
  }

  #show(lamp: Lamp, user: string | undefined, direction: "initiator" | "recipient", message: Request | Reply): void {
    if (user === undefined) return;
    const [callId = "", caller = ""] = ["call-id", "from"].map((key) => this.#invite.headers.get(key));
    const callee = message.headers.get("to") ?? "";
    const [from, to] = direction === "initiator" ? [callee, caller] : [caller, callee];
    lamp.show(tagIn(message, "to") === undefined ? "trying" : "early", sideOf(user, direction, { callId, from, to }));
  }
}
