import type { Endpoint } from "../endpoint.ts";
import { parseAddress, tagOf } from "../message/address.ts";
import { sequenceOf, type Request } from "../message/message.ts";
import type { ParsedRequest } from "../message/parser.ts";
import { Refusal } from "../message/response.ts";
import type { Reply } from "../transaction/outgoing-request.ts";
import type { Peer } from "../transaction/paths.ts";
import type { ServerTransaction } from "../transaction/server-transaction.ts";
import { DialogTable } from "./dialog-table.ts";
import { Dialog, type DialogContext, type DialogSend } from "./dialog.ts";
import { OwnContacts } from "./own-contact.ts";
import { dialogId, lasting, type DialogState } from "./state.ts";

/** What takes the requests of one dialog. */
export interface DialogReceiver {
  receive(transaction: ServerTransaction): void | Promise<void>;
  ack?(request: ParsedRequest): void;
}

/** Our end of a dialog that is being made. */
export interface LocalParty {
  /** The value of Contact. */
  readonly contact: string;
  /** Whom the other end has authenticated as. */
  readonly user?: string | undefined;
  /** A Record-Route value that leads to us, for when `contact` alone may not. */
  readonly route?: string | undefined;
  /** The dialog that the request came in, which then serves instead of a new one. */
  readonly within?: Dialog | undefined;
}

/** What these say is kept for a dialog's life, and repeated in each request of ours, which must fit a datagram. */
const KEPT_HEADERS = ["from", "to", "call-id", "contact", "record-route", "event"];
const MOST_KEPT_BYTES = 8192;

/** An endpoint's dialogs. One is listed from its first usage to its last. */
export class Dialogs {
  readonly endpoint: Endpoint;
  readonly #table = new DialogTable<Dialog>();
  readonly #expected = new Map<string, DialogReceiver>();
  readonly #context: DialogContext;
  readonly #contacts: OwnContacts;

  constructor(endpoint: Endpoint, send?: DialogSend) {
    this.endpoint = endpoint;
    this.#context = { endpoint, table: this.#table, send, subscriptions: 0 };
    this.#contacts = new OwnContacts(endpoint.transport);
  }

  get size(): number {
    return this.#table.size + this.#expected.size;
  }

  /** How many subscriptions use them. */
  get subscriptions(): number {
    return this.#context.subscriptions;
  }

  find({ callId, from, to }: ParsedRequest): DialogReceiver | undefined {
    const localTag = tagOf(to) ?? "";
    const dialog = this.#table.get(callId, localTag, tagOf(from) ?? "");
    return dialog ?? this.#expected.get(dialogId(callId, localTag, ""));
  }

  /** Takes requests for dialogs that ours may yet make, as a NOTIFY does (RFC 6665 §4.4.1). Returns the undoing. */
  expect({ headers }: Request, receiver: DialogReceiver): () => void {
    const id = dialogId(headers.get("call-id") ?? "", tagOf(parseAddress(headers.get("from") ?? "")) ?? "", "");
    this.#expected.set(id, receiver);
    return () => this.#expected.delete(id);
  }

  /** The dialog that accepting this request will make (RFC 3261 §12.1.1). */
  asServer(transaction: ServerTransaction, { contact, user, route, within }: LocalParty): Dialog | Refusal {
    if (within !== undefined) return within;
    const { request, flow, tag } = transaction;
    const { headers, contacts } = request;
    const [target] = contacts;
    if (target?.sip === undefined) return new Refusal(400, "Missing Contact header with a SIP URI");
    if (contacts.length > 1) return new Refusal(400, "More than one Contact");
    let kept = "";
    for (const key of KEPT_HEADERS) for (const line of headers.lines(key)) kept += kept === "" ? line : `,${line}`;
    if (Buffer.byteLength(kept) > MOST_KEPT_BYTES) {
      return new Refusal(400, `From, To, Call-ID, Contact, Record-Route and Event exceed ${MOST_KEPT_BYTES} bytes`);
    }
    const routeSet = headers.list("record-route");
    if (routeSet.some((value) => !parseAddress(value)?.sip)) return new Refusal(400, "Malformed Record-Route header");
    if (route !== undefined) headers.prepend("Record-Route", route);
    const to = headers.get("to") ?? "";
    return this.#make({
      callId: request.callId,
      localTag: tag,
      remoteTag: tagOf(request.from) ?? "",
      local: tagOf(request.to) === undefined ? `${to};tag=${tag}` : to,
      remote: headers.get("from") ?? "",
      contact,
      routeSet,
      remoteTarget: target.uri,
      peer: { flow, user },
      localSequence: 0,
      remoteSequence: request.cseq.number,
    });
  }

  /** The dialog that a 2xx to our request has made (§12.1.2). `ownRoutes` counts the Record-Routes that we added. */
  asClient(request: Request, reply: Reply, peer: Peer, ownRoutes = 0): Dialog {
    const local = request.headers.get("from") ?? "";
    const remote = reply.headers.get("to") ?? "";
    const dialog = this.#make({
      callId: request.headers.get("call-id") ?? "",
      localTag: tagOf(parseAddress(local)) ?? "",
      remoteTag: tagOf(parseAddress(remote)) ?? "",
      local,
      remote,
      contact: request.headers.get("contact") ?? "",
      routeSet: reply.headers.list("record-route").reverse().slice(ownRoutes),
      remoteTarget: request.uri,
      peer,
      localSequence: sequenceOf(request),
      remoteSequence: -1,
    });
    dialog.retarget(reply);
    return dialog;
  }

  has({ callId, localTag, remoteTag }: DialogState): boolean {
    return this.#table.get(callId, localTag, remoteTag) !== undefined;
  }

  /** The dialog that accepting this request has made, for as long as something uses it. */
  madeBy({ request, tag }: ServerTransaction): Dialog | undefined {
    return this.#table.get(request.callId, tag, tagOf(request.from) ?? "");
  }

  /** Usages that shared a dialog are stored apart, and share it again under the highest of their CSeqs. */
  restore(state: DialogState): Dialog {
    const shared = this.#table.get(state.callId, state.localTag, state.remoteTag);
    if (shared !== undefined) {
      shared.state.localSequence = Math.max(shared.state.localSequence, state.localSequence);
      return shared;
    }
    const dialog = this.#make(state);
    dialog.relocate(this.#contacts.current(dialog.state.contact, state.peer.flow));
    return dialog;
  }

  /** Brings our Contact in every dialog up to date, for when peers reach us at another place than they did. */
  relocate(): void {
    for (const dialog of this.#table.values()) {
      dialog.relocate(this.#contacts.current(dialog.state.contact, dialog.state.peer.flow));
    }
  }

  #make(state: DialogState): Dialog {
    return new Dialog(this.#context, lasting(state));
  }
}
