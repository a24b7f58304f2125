import { committed, isSuccess, isWebSocket, LiveRecord, madeUpReply, Refusal, sequenceOf } from "../../sip/index.ts";
import type { Cancellable, Endpoint, Field, Reply, Request, Timer } from "../../sip/index.ts";
import type { Attempt } from "../branch.ts";
import { departureOf, dialogEnds, openingOf, tagIn } from "../dialog-end.ts";
import type { Bridge, BridgeSide, SideEvents } from "./bridge.ts";
import { rejectionOf, sdpOf, withSdp } from "./description.ts";
import { OfferAnswer, type Swapped } from "./offer-answer.ts";
import { Party, type PartyOptions } from "./party.ts";
import type { AnchorRecord, AnchorStore } from "./record.ts";
import { Vigil } from "./vigil.ts";

/** Sends a request on, passing each copy through `rewrite` as it leaves. */
export type Onward = (rewrite: (request: Request) => Request) => Attempt;

export interface CallOptions {
  readonly endpoint: Endpoint;
  readonly anchor: string;
  readonly store: AnchorStore;
  /** What it is stored under. */
  readonly address: string;
  readonly bridge: Bridge;
  readonly caller: PartyOptions;
  readonly callee: PartyOptions;
  readonly probeInterval: number;
  readonly released: () => void;
  readonly hungUp: () => void;
}

/** An INVITE whose ACK must bring an answer. */
interface Delayed {
  readonly sequence: number;
  readonly exchange: OfferAnswer;
}

/** A browser that hangs up closes its media first, and its own BYE should have time to arrive. */
const BYE_GRACE = 1000;
/** Well short of the time that the bridge waits for a browser to connect, so that no 2xx has an answer about to lapse. */
const EARLY_ANSWER_LIFE = 8000;
const MOST_FORKS = 32;

/** A target refresh takes effect when it is accepted (RFC 6141 §4). */
function retarget(sender: Party, request: Request, receiver: Party, reply: Reply): void {
  sender.retarget(request);
  receiver.retarget(reply);
}

/** One branch of an INVITE, and then its dialog, with the media of both ends going through a bridge. */
export class AnchoredCall {
  readonly #options: CallOptions;
  readonly #caller: Party;
  readonly #callee: Party;
  readonly #vigil: Vigil;
  readonly #record: LiveRecord<AnchorRecord>;
  /** The latest of each sender. */
  readonly #delayed = new Map<Party, Delayed>();
  /** The exchange under way, or else the last one that was not refused. */
  #exchange: OfferAnswer | undefined;
  /** The callee's, from the first 2xx. */
  #answered: { readonly tag: string | undefined } | undefined;
  #earlyAnswer: Timer | undefined;
  #address: string;
  #released = false;
  #turn = Promise.resolve();

  constructor(options: CallOptions) {
    const { endpoint, caller, callee, probeInterval } = options;
    this.#options = options;
    this.#address = options.address;
    const store: AnchorStore = {
      load: () => options.store.load(),
      put: (_, key, record) => options.store.put(this.#address, key, record),
      delete: (_, key) => options.store.delete(this.#address, key),
    };
    const place = { store, address: options.address, key: options.anchor };
    this.#record = new LiveRecord<AnchorRecord>(endpoint.clock, place, () => this.#snapshot());
    this.#caller = new Party(
      caller,
      this.#openSide(() => this.#caller, caller.stored?.media),
    );
    this.#callee = new Party(
      callee,
      this.#openSide(() => this.#callee, callee.stored?.media),
    );
    this.#vigil = new Vigil(endpoint.clock, probeInterval, () => this.hangUp("The other end is gone"));
  }

  /** Goes on from before a restart, for parties that were made from their records. */
  resume(calleeTag: string | undefined): void {
    this.#answered = { tag: calleeTag };
    this.#vigil.resume(this.#caller, this.#callee);
    void this.#record.save();
  }

  /** The call goes on, though a user's records go with them. */
  removed(user: string): void {
    if (user !== this.#address) return;
    const { store, anchor } = this.#options;
    // A write may have crossed the removal.
    void committed(store.delete(user, anchor));
    this.#address = "";
    void this.#record.renew();
  }

  /** Stores the call for the next start, or ends it if it could not be resumed. */
  async suspend(cause: string): Promise<void> {
    const record = this.#snapshot();
    if (record?.caller.media !== undefined && record.callee.media !== undefined) await this.#record.renew();
    else this.hangUp(cause);
  }

  /** Carries the INVITE that starts the call. If the bridge cannot take its offer, `otherwise` may take over. */
  invite(request: Request, onward: Onward, requireSrtp: boolean, otherwise?: Attempt): Attempt {
    return this.#attempt(request, async (onReply) => {
      const exchange = new OfferAnswer(this.#caller, this.#callee, this.#sdpOf(request), true);
      const sdp = await (this.#exchange = exchange).request(requireSrtp);
      if (sdp instanceof Refusal) return sdp.status === 488 && otherwise ? this.#yieldTo(otherwise, onReply) : sdp;
      return () => this.#carry(request, exchange, sdp, onward, onReply);
    });
  }

  /** Carries a request within the dialog. */
  request(request: Request, fromCaller: boolean, onward: Onward): Attempt {
    const [sender, receiver] = fromCaller ? [this.#caller, this.#callee] : [this.#callee, this.#caller];
    return this.#attempt(request, async (onReply) => {
      const { method } = request;
      const offer = ["INVITE", "UPDATE", "PRACK"].includes(method) ? this.#sdpOf(request) : undefined;
      const negotiates = method === "INVITE" || offer !== undefined;
      const pass = (rewrite = (copy: Request): Request => copy): Cancellable =>
        onward((copy) => (receiver.isSent(copy), rewrite(copy)))((reply) => {
          const refreshes = method === "UPDATE" && isSuccess(reply.status) && this.#owns(request, fromCaller);
          if (refreshes) retarget(sender, request, receiver, reply);
          void this.#record.save();
          onReply(reply);
        });
      if (!this.#owns(request, fromCaller)) return negotiates ? new Refusal(481) : pass;
      if (method === "BYE" && this.#answered !== undefined) this.#release();

      const delayed = this.#delayed.get(sender);
      if (method === "PRACK" && delayed !== undefined) {
        const answer = await delayed.exchange.acknowledgement(offer);
        if (answer instanceof Refusal) return answer;
        if (answer !== undefined) this.#delayed.delete(sender);
        return () => pass((copy) => withSdp(copy, answer));
      }
      if (!negotiates) return pass;
      // RFC 3261 §14.2, RFC 3311 §5.2.
      if (this.#exchange?.complete === false) {
        if (this.#exchange.sender !== sender) return new Refusal(491);
        return new Refusal(500, "An earlier offer is being answered", [["Retry-After", "1"]]);
      }
      const exchange = new OfferAnswer(sender, receiver, offer, false);
      const sdp = await exchange.request();
      await this.#record.save();
      return sdp instanceof Refusal ? sdp : () => this.#carry(request, exchange, sdp, onward, onReply);
    });
  }

  ack(ack: Request, fromCaller: boolean, send: (ack: Request) => void): void {
    this.#inTurn(async () => {
      const delayed = this.#delayed.get(fromCaller ? this.#caller : this.#callee);
      const due = delayed?.sequence === sequenceOf(ack) && this.#owns(ack, fromCaller);
      const answer = due ? await delayed.exchange.acknowledgement(this.#sdpOf(ack)) : undefined;
      if (due) await this.#record.save();
      send(withSdp(ack, answer instanceof Refusal ? undefined : answer));
      if (answer instanceof Refusal) this.hangUp(answer.cause ?? "The answer is of no use");
    });
  }

  /** Sends each end a BYE in the other's name. A call that is still ringing fails when it is answered. */
  hangUp(cause: string): void {
    if (this.#released) return;
    this.#release();
    if (this.#answered === undefined) return;
    for (const party of [this.#caller, this.#callee]) party.bye(cause);
    this.#options.hungUp();
  }

  #yieldTo(attempt: Attempt, onReply: (reply: Reply) => void): () => Cancellable {
    this.#release();
    return () => attempt(onReply);
  }

  /** Waits its turn, and then for `prepare`, which gives a refusal or the way to send the request. */
  #attempt(
    request: Request,
    prepare: (onReply: (reply: Reply) => void) => Promise<Refusal | (() => Cancellable)>,
  ): Attempt {
    const first = tagIn(request, "to") === undefined;
    return (onReply) => {
      let sent: Cancellable | undefined;
      let cancelled = false;
      this.#inTurn(async () => {
        const send = await prepare(onReply).catch((error: unknown) => {
          this.#options.endpoint.onFault(error);
          return new Refusal(500);
        });
        if (!(send instanceof Refusal) && !cancelled) return void (sent = send());
        if (first) this.#release();
        onReply(madeUpReply(request, send instanceof Refusal ? send : 487));
      });
      return {
        cancel(fields?: readonly Field[]): void {
          cancelled = request.method === "INVITE";
          sent?.cancel(fields);
        },
      };
    };
  }

  /** Sends a request that starts an exchange, and swaps the descriptions in its replies. */
  #carry(
    request: Request,
    exchange: OfferAnswer,
    sdp: string | undefined,
    onward: Onward,
    onReply: (reply: Reply) => void,
  ): Cancellable {
    const { sender, receiver } = exchange;
    const first = tagIn(request, "to") === undefined;
    let sent = request;
    let unusable: Refusal | undefined;
    /** The To tags of the dialogs that we have ended. */
    const ended = new Set<string | undefined>();
    this.#exchange = exchange;
    const rewrite = (copy: Request): Request => {
      receiver.isSent((sent = copy));
      if (exchange.delayed) this.#delayed.set(sender, { sequence: sequenceOf(copy), exchange });
      return withSdp(copy, sdp);
    };
    const succeeded = async (reply: Reply): Promise<void> => {
      const theirs = this.#sdpOf(reply);
      const confirms = first && this.#answered === undefined;
      if (confirms)
        [this.#caller.dialog, this.#callee.dialog] = dialogEnds(openingOf(request), departureOf(sent), reply);
      if (!first) retarget(sender, request, receiver, reply);
      const lost = confirms && this.#released ? new Refusal(500, "The media was lost while the call rang") : undefined;
      const ours = unusable ?? lost ?? (await exchange.success(theirs));
      if (ours instanceof Refusal) {
        const { address } = this.#options.endpoint.transport.localEnd(receiver.flow);
        const answer = exchange.delayed ? rejectionOf(theirs, address) : undefined;
        const [cause, tag] = [ours.cause ?? "No media", tagIn(reply, "to")];
        if (request.method === "INVITE") receiver.acknowledge(reply, answer);
        if (first && ended.size < MOST_FORKS && !ended.has(tag)) {
          ended.add(tag);
          receiver.bye(cause);
        }
        if (unusable !== undefined) return;
        unusable = ours;
        onReply(madeUpReply(request, ours));
        return this.hangUp(cause);
      }
      if (confirms) this.#confirm(reply);
      await this.#record.save();
      onReply(withSdp(reply, ours));
    };
    return onward(rewrite)((reply) => {
      this.#inTurn(async () => {
        if (isSuccess(reply.status)) return succeeded(reply);
        if (reply.status < 200) return onReply(withSdp(reply, await this.#earlyMedia(exchange, reply)));
        if (first) this.#release();
        if (this.#exchange === exchange) this.#exchange = undefined;
        onReply(reply);
      });
    });
  }

  /** Early media that cannot be bridged is left out, since the 2xx may yet do. */
  async #earlyMedia(exchange: OfferAnswer, reply: Reply): Promise<Exclude<Swapped, Refusal>> {
    const theirs = this.#sdpOf(reply);
    const ours = theirs && (await exchange.progress(theirs, reply.headers.lists("require", "100rel")));
    if (ours === undefined || ours instanceof Refusal) return undefined;
    if (this.#answered === undefined && isWebSocket(this.#caller.flow)) {
      this.#earlyAnswer ??= this.#options.endpoint.clock.after(EARLY_ANSWER_LIFE, () =>
        this.#inTurn(async () => this.#withdrawEarlyAnswer()),
      );
    }
    return ours;
  }

  /** A browser that ignores early media never connects to our answer. The 2xx then brings it a new one. */
  #withdrawEarlyAnswer(): void {
    const caller = this.#caller;
    this.#earlyAnswer = undefined;
    if (this.#released || this.#answered !== undefined || caller.media.heard) return;
    caller.media.close();
    caller.media = this.#openSide(() => caller);
    this.#exchange?.forgetResponse();
  }

  #confirm(reply: Reply): void {
    this.#answered = { tag: tagIn(reply, "to") };
    if (!this.#released) this.#vigil.start(this.#caller, this.#callee);
  }

  /** Past a forking proxy, one branch can make several dialogs. The bridge serves the first to be answered. */
  #owns(request: Request, fromCaller: boolean): boolean {
    return this.#answered === undefined || this.#answered.tag === tagIn(request, fromCaller ? "to" : "from");
  }

  #snapshot(): AnchorRecord | undefined {
    const answered = this.#answered;
    return answered && { calleeTag: answered.tag, caller: this.#caller.snapshot(), callee: this.#callee.snapshot() };
  }

  #openSide(party: () => Party, snapshot?: object): BridgeSide {
    const events: SideEvents = {
      silent: () => this.#vigil.silent(party()),
      failed: (cause) => this.#inTurn(async () => this.#failed(cause)),
      snapshotChanged: () => void this.#record.save(),
    };
    return this.#options.bridge.open(events, snapshot);
  }

  #failed(cause: string): void {
    if (this.#answered === undefined) this.#release();
    else this.#options.endpoint.clock.after(BYE_GRACE, () => this.hangUp(cause));
  }

  #release(): void {
    if (this.#released) return;
    this.#released = true;
    this.#vigil.stop();
    void this.#record.end();
    this.#earlyAnswer?.cancel();
    this.#options.bridge.close();
    this.#options.released();
  }

  #sdpOf(message: Request | Reply): string | undefined {
    return sdpOf(message, this.#options.endpoint.maxMessageBytes);
  }

  /** Opening a port takes time, and no message of the call may overtake one that waits for it. */
  #inTurn(step: () => Promise<void>): void {
    this.#turn = this.#turn.then(step).catch(this.#options.endpoint.onFault);
  }
}
