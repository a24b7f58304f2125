import { isSuccess, parseAddress, randomToken, tagOf } from "../../sip/index.ts";
import type { Address, Cancellable, ParsedRequest, Peer, Reply, Request } from "../../sip/index.ts";
import type { Attempt } from "../branch.ts";
import { departureOf, dialogEnds, openingOf, type Departure, type DialogEnd, type Opening } from "../dialog-end.ts";
import { Lamp, type Report } from "./lamp.ts";
import { endRecord, sideOf, type CallRecord } from "./record.ts";

/** Where the dialogs of an INVITE are noted. Each is named by its branch and its callee's tag. */
export interface DialogTable {
  readonly report: Report;
  ringing(branch: string, tag: string, ends: () => readonly DialogEnd[]): void;
  stoppedRinging(branch: string, tag: string): void;
  answered(branch: string, tag: string, call: Pick<CallRecord, "ends" | "anchor">, address: string): void;
}

/** What the branches of an INVITE share. A forked 2xx needs it long after the answer, so the INVITE is not in it. */
interface Origin {
  readonly table: DialogTable;
  readonly opening: Opening;
  readonly caller: Peer;
  readonly lamp: Lamp;
  readonly address: string;
}

/** Of each kind, early and confirmed, for one branch. Only a forking proxy beyond us makes more than one. */
const MOST_DIALOGS = 32;

function calleeIn({ headers }: Reply): Address | undefined {
  return parseAddress(headers.get("to") ?? "");
}

function stateWith(callee: Address | undefined): "trying" | "early" {
  return tagOf(callee) === undefined ? "trying" : "early";
}

/** An INVITE until it is answered: the lamps of its caller and of whoever rings. */
export class CallSetup {
  readonly #origin: Origin;
  readonly #invite: ParsedRequest;
  #settled = false;

  /** The call will be stored under `address`. */
  constructor(table: DialogTable, invite: ParsedRequest, caller: Peer, address: string) {
    this.#origin = { table, opening: openingOf(invite), caller, lamp: new Lamp(table.report), address };
    this.#invite = invite;
    this.#show(invite.to);
  }

  /** Sees each reply that goes to the caller. */
  replied(reply: Reply): void {
    if (reply.status >= 200) this.end();
    else if (!this.#settled) this.#show(calleeIn(reply));
  }

  end(): void {
    this.#settled = true;
    this.#origin.lamp.putOut();
  }

  branch(peer: Peer, owner: string | undefined): SetupBranch {
    return new SetupBranch(this.#origin, this.#invite, peer, owner);
  }

  #show(callee: Address | undefined): void {
    const { caller, lamp } = this.#origin;
    const { callId, from } = this.#invite;
    if (caller.user !== undefined) lamp.show(stateWith(callee), sideOf(caller.user, "initiator", callId, from, callee));
  }
}

/** One try at one callee. */
export class SetupBranch {
  /** Names it in its Record-Route. */
  readonly id = randomToken();
  readonly #origin: Origin;
  readonly #peer: Peer;
  readonly #owner: string | undefined;
  readonly #lamp: Lamp;
  /** While it rings. */
  #invite: ParsedRequest | undefined;
  #sent: Departure;
  #anchor: string | undefined;
  #early: readonly string[] = [];
  #confirmed: readonly string[] = [];

  constructor(origin: Origin, invite: ParsedRequest, peer: Peer, owner: string | undefined) {
    this.#origin = origin;
    this.#invite = invite;
    this.#sent = departureOf(invite);
    this.#peer = peer;
    this.#owner = owner;
    this.#lamp = new Lamp(origin.table.report);
  }

  /** Notes the INVITE as it leaves. */
  sent(request: Request, anchor: string | undefined): void {
    this.#sent = departureOf(request);
    this.#anchor = anchor;
  }

  follow(attempt: Attempt): Attempt {
    return (onReply) => this.#start(attempt, onReply);
  }

  #start(attempt: Attempt, onReply: (reply: Reply) => void): Cancellable {
    this.#show(this.#invite?.to);
    const sent = attempt((reply) => (this.#receive(reply), onReply(reply)));
    // A phone that is not there would take half a minute to fail.
    return { cancel: (fields) => (this.#stopRinging(), sent.cancel(fields)) };
  }

  #receive(reply: Reply): void {
    if (reply.status === 100) return;
    const callee = calleeIn(reply);
    const tag = tagOf(callee) ?? "";
    if (reply.status < 200) {
      if (this.#noteEarly(tag, reply)) this.#show(callee);
      return;
    }
    if (isSuccess(reply.status)) this.#confirm(tag, reply);
    for (const other of this.#early) this.#origin.table.stoppedRinging(this.id, other);
    this.#early = [];
    this.#stopRinging();
  }

  /** False if the reply is in no dialog that we follow. */
  #noteEarly(tag: string, reply: Reply): boolean {
    const { table, opening } = this.#origin;
    const known = this.#early.includes(tag);
    if (tag === "" || (!known && this.#early.length >= MOST_DIALOGS)) return false;
    // A bare 180 after a 183 takes nothing from the dialog that the 183 made.
    if (!known || reply.headers.get("contact") !== undefined) {
      table.ringing(this.id, tag, () => dialogEnds(opening, this.#sent, reply));
    }
    if (!known) this.#early = this.#early.concat(tag);
    return true;
  }

  #confirm(tag: string, reply: Reply): void {
    if (this.#confirmed.includes(tag) || this.#confirmed.length >= MOST_DIALOGS) return;
    this.#confirmed = this.#confirmed.concat(tag);
    const { table, opening, caller, lamp, address } = this.#origin;
    const [near, far] = dialogEnds(opening, this.#sent, reply);
    const ends = [
      endRecord(near, caller, caller.user, lamp.handOver()),
      endRecord(far, this.#peer, this.#owner, this.#lamp.handOver()),
    ];
    table.answered(this.id, tag, { ends, anchor: this.#anchor }, address);
  }

  #stopRinging(): void {
    this.#invite = undefined;
    this.#lamp.putOut();
  }

  #show(callee: Address | undefined): void {
    if (this.#invite === undefined || this.#owner === undefined) return;
    const { callId, from } = this.#invite;
    this.#lamp.show(stateWith(callee), sideOf(this.#owner, "recipient", callId, callee, from));
  }
}
