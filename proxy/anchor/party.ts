import { sequenceOf } from "../../sip/index.ts";
import type { Endpoint, Field, Flow, Peer, Reply, Request, SdpFlow } from "../../sip/index.ts";
import type { Binding } from "../binding.ts";
import { presentPeer } from "../devices.ts";
import { contactIn, requestTo, type DialogEnd } from "../dialog-end.ts";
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

/** One end of an anchored call: its side of the bridge, and enough of its dialog to speak for the other end. */
export class Party {
  media: BridgeSide;
  /** What it last agreed to do. */
  audio: SdpFlow = { sends: false, receives: false };
  dialog: DialogEnd = { callId: "", from: "", to: "", routes: [], target: "" };
  readonly #options: PartyOptions;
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
  retarget(message: Request | Reply): void {
    this.dialog = { ...this.dialog, target: contactIn(message) ?? this.dialog.target };
  }

  isSent(request: Request): void {
    this.#sequence = Math.max(this.#sequence, sequenceOf(request));
  }

  /** Acknowledges a 2xx that the other end will not see. */
  acknowledge({ headers }: Reply, answer: string | undefined): void {
    const ack = requestTo(this.dialog, "ACK", Number.parseInt(headers.get("cseq") ?? "", 10));
    this.#options.endpoint.ack(withSdp(ack, answer), this.#peer);
  }

  /** A higher CSeq would put the other end's next request out of order. A 500 for this one is still a sign of life. */
  probe(onReply: (reply: Reply) => void): void {
    this.#options.endpoint.request(requestTo(this.dialog, "OPTIONS", this.#sequence), this.#peer, onReply);
  }

  bye(cause: string): void {
    const { endpoint, trunk } = this.#options;
    const reason: Field = ["Reason", `SIP;cause=503;text="${cause.replaceAll(/["\\]/g, "")}"`];
    attemptOn(endpoint, this.#peer, trunk, () => requestTo(this.dialog, "BYE", ++this.#sequence, [reason]))(
      () => undefined,
    );
  }

  get #peer(): Peer {
    return presentPeer(this.#options.bindings, this.#options.peer, this.dialog.target);
  }
}
