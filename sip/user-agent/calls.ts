import { parseAddress } from "../message/address.ts";
import { readReplaces } from "../dialog/replaces.ts";
import { isToken } from "../message/grammar.ts";
import { Headers, type Field } from "../message/headers.ts";
import type { ParsedRequest } from "../message/parser.ts";
import { Refusal } from "../message/response.ts";
import { parseSipUri } from "../message/uri.ts";
import { sdpIn } from "../session/negotiator.ts";
import type { ServerTransaction } from "../transaction/server-transaction.ts";
import type { Call, CallOptions, LocalMedia } from "./call-contract.ts";
import { PhoneCall, type CallHost } from "./call.ts";
import type { Context } from "./context.ts";

const MOST_CALLS = 1000;
const OWN_HEADERS = [
  "via",
  "from",
  "to",
  "call-id",
  "cseq",
  "contact",
  "max-forwards",
  "content-type",
  "content-length",
];

function fieldsOf(headers: CallOptions["headers"]): Field[] {
  const fields = Object.entries(headers ?? {});
  for (const field of fields) {
    const alone = new Headers([field]);
    if (!isToken(field[0]) || OWN_HEADERS.some((key) => alone.get(key) !== undefined)) {
      throw new TypeError(`The header "${field[0]}" cannot be set`);
    }
  }
  return fields;
}

/** Phones add a port or a transport to their own address as they please. */
function sameUser(first: string | undefined, second: string): boolean {
  const [a, b] = [parseSipUri(first ?? ""), parseSipUri(second)];
  return a !== undefined && a.user === b?.user && a.host === b?.host;
}

/** The calls that one phone has. */
export class Calls {
  readonly #host: CallHost;
  readonly #calls = new Set<PhoneCall>();
  #closed = false;

  constructor(context: Context, serve: CallHost["serve"]) {
    this.#host = { context, serve, place: (target, media, fields) => this.#place(target, media, fields) };
  }

  place(target: string, { media, headers }: CallOptions): Call {
    return this.#place(target, media, fieldsOf(headers));
  }

  /** Starts ringing, or says why not. */
  receive(invite: ServerTransaction): Call | Refusal {
    const { dialogs, endpoint, contactUri } = this.#host.context;
    if (this.#calls.size >= MOST_CALLS) return new Refusal(486);
    const offer = sdpIn(invite.request, endpoint.maxMessageBytes);
    if (offer instanceof Refusal) return offer;
    const replaces = this.#replacedBy(invite.request);
    if (replaces instanceof Refusal) return replaces;
    const dialog = dialogs.asServer(invite, { contact: `<${contactUri}>` });
    return dialog instanceof Refusal ? dialog : this.#keep(PhoneCall.incoming(this.#host, invite, dialog, replaces));
  }

  close(): void {
    this.#closed = true;
    for (const call of this.#calls) {
      // A 603 would stop the user's other devices ringing.
      if (call.direction === "incoming") call.reject(480);
      call.hangUp();
    }
  }

  #place(target: string, media: LocalMedia, fields: readonly Field[]): Call {
    if (this.#closed) throw new Error("The user agent is closed");
    return this.#keep(PhoneCall.outgoing(this.#host, target, media, fields));
  }

  #keep(call: PhoneCall): Call {
    this.#calls.add(call);
    void call.ended.then(() => this.#calls.delete(call));
    return call;
  }

  /** RFC 3891 §3. */
  #replacedBy({ headers, from }: ParsedRequest): Call | Refusal | undefined {
    const replaces = readReplaces(headers);
    if (replaces === undefined || replaces instanceof Refusal) return replaces;
    const old = [...this.#calls].find(({ dialog }) => replaces.names(dialog));
    if (old === undefined) return new Refusal(481, "There is no such call to replace");
    const referrer = parseAddress(headers.get("referred-by") ?? "")?.uri;
    if (!sameUser(from.uri, old.peer) && !sameUser(referrer, old.peer)) {
      return new Refusal(403, "Only the other party may have a call replaced");
    }
    return replaces.ifAnswered ?? old;
  }
}
