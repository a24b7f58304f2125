import { mediaSiteFor, sequenceOf } from "../../sip/index.ts";
import type { Endpoint, Flow, Peer, Reply, Request, SdpFlow } from "../../sip/index.ts";
import type { Binding } from "../binding.ts";
import { presentPeer } from "../devices.ts";
import { contactIn, requestTo, type DialogEnd } from "../dialog-end.ts";
import type { Trunk } from "../routing/trunks.ts";
import type { BridgeSide } from "./bridge.ts";
import { withSdp } from "./description.ts";
import { sendBye } from "./farewell.ts";
import type { PartyRecord } from "./record.ts";

export interface PartyOptions {
  readonly endpoint: Endpoint;
  readonly bindings: (user: string) => readonly Binding[];
  readonly peer: Peer;
  readonly trunk?: Trunk | undefined;
  /** For a call from before a restart. */
  readonly stored?: PartyRecord | undefined;
}

/** The last requests before a restart may have gone unstored. */
const UNSTORED_REQUESTS = 1000;

/** Ends the call of a party that is known only by its record. */
export function dismiss({ endpoint, bindings, peer, trunk }: PartyOptions, stored: PartyRecord, cause: string): void {
  const { dialog } = stored;
  let sequence = stored.sequence + UNSTORED_REQUESTS;
  const present = (): Peer => presentPeer(bindings, peer, dialog.target);
  sendBye({ endpoint, trunk, dialog, peer: present, nextSequence: () => ++sequence }, cause);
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
    if (options.stored === undefined) return;
    ({ audio: this.audio, dialog: this.dialog, sequence: this.#sequence } = options.stored);
  }

  get resumed(): boolean {
    return this.#options.stored !== undefined;
  }

  snapshot(): PartyRecord {
    const { endpoint, peer, trunk } = this.#options;
    const { dialog, audio, media } = this;
    const site = mediaSiteFor(endpoint.transport, peer.flow);
    return { peer, trunk: trunk?.id, dialog, sequence: this.#sequence, audio, site, media: media.snapshot() };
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
    if (this.resumed) this.#sequence += UNSTORED_REQUESTS;
    sendBye(
      { endpoint, trunk, dialog: this.dialog, peer: () => this.#peer, nextSequence: () => ++this.#sequence },
      cause,
    );
  }

  get #peer(): Peer {
    return presentPeer(this.#options.bindings, this.#options.peer, this.dialog.target);
  }
}
