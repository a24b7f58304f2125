import { Headers, parseAddress, sequenceOf } from "../../sip/index.ts";
import type { Endpoint, Field, Flow, Peer, Reply, Request, SdpFlow } from "../../sip/index.ts";
import type { Binding } from "../binding.ts";
import { presentFlow } from "../devices.ts";
import type { Trunk } from "../routing/trunks.ts";
import { attemptOn } from "../trunk-challenge.ts";
import type { BridgeSide } from "./bridge.ts";
import { withSdp } from "./description.ts";

export interface PartyOptions {
  readonly endpoint: Endpoint;
  readonly bindings: (user: string) => readonly Binding[];
  readonly peer: Peer;
  readonly trunk?: Trunk | undefined;
}

/** The dialog as requests to one party have it. */
export interface Addressing {
  readonly callId: string;
  readonly from: string;
  readonly to: string;
  /** The proxies between us and the party. */
  readonly routes: readonly string[];
}

/** One end of an anchored call: its side of the bridge, and enough of its dialog to speak for the other end. */
export class Party {
  media: BridgeSide;
  /** What it last agreed to do. */
  audio: SdpFlow = { sends: false, receives: false };
  addressing: Addressing = { callId: "", from: "", to: "", routes: [] };
  readonly #options: PartyOptions;
  #target = "";
  /** The highest CSeq that it has been sent. */
  #sequence = 0;

  constructor(options: PartyOptions, media: BridgeSide) {
    this.#options = options;
    this.media = media;
  }

  get flow(): Flow {
    return this.#options.peer.flow;
  }

  /** Takes the Contact of a message that it sent (RFC 3261 §12.2). */
  retarget({ headers }: Request | Reply): void {
    this.#target = parseAddress(headers.list("contact")[0] ?? "")?.uri ?? this.#target;
  }

  isSent(request: Request): void {
    this.#sequence = Math.max(this.#sequence, sequenceOf(request));
  }

  /** Acknowledges a 2xx that the other end will not see. */
  acknowledge({ headers }: Reply, answer: string | undefined): void {
    const ack = this.#build("ACK", Number.parseInt(headers.get("cseq") ?? "", 10));
    this.#options.endpoint.ack(withSdp(ack, answer), this.#peer);
  }

  /** A higher CSeq would put the other end's next request out of order. A 500 for this one is still a sign of life. */
  probe(onReply: (reply: Reply) => void): void {
    this.#options.endpoint.request(this.#build("OPTIONS", this.#sequence), this.#peer, onReply);
  }

  bye(cause: string): void {
    const { endpoint, trunk } = this.#options;
    const reason: Field = ["Reason", `SIP;cause=503;text="${cause.replaceAll(/["\\]/g, "")}"`];
    attemptOn(endpoint, this.#peer, trunk, () => this.#build("BYE", ++this.#sequence, [reason]))(() => undefined);
  }

  get #peer(): Peer {
    const { user, flow } = this.#options.peer;
    return user === undefined
      ? { flow }
      : { user, flow: presentFlow(this.#options.bindings(user), this.#target, flow) };
  }

  #build(method: string, sequence: number, fields: readonly Field[] = []): Request {
    const { callId, from, to, routes } = this.addressing;
    const headers = new Headers([
      ["Max-Forwards", "70"],
      ...routes.map((route): Field => ["Route", route]),
      ["From", from],
      ["To", to],
      ["Call-ID", callId],
      ["CSeq", `${sequence} ${method}`],
      ...fields,
    ]);
    return { method, uri: this.#target, headers, body: Buffer.alloc(0) };
  }
}
