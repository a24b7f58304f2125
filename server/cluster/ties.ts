import type { TieMessage, TieState, Voice } from "./letters.ts";
import { PARTITIONS } from "./partition.ts";
import type { Post } from "./post.ts";

/** The end of a tie at the partition that asked for it. */
export interface Tie<Request> {
  update(request: Request): void;
  close(reason?: string): void;
}

/** The other end. `close` has no reason when the asker has gone without a word. */
export interface TieEnd<Request> {
  update?(request: Request): void;
  close(reason: string | undefined): void;
}

export type TieServer<Request, Answer> = (request: Request, answer: (value: Answer) => void) => TieEnd<Request>;

interface Held {
  state: TieState;
  readonly answered: ((value: never) => void) | undefined;
}

interface Served {
  end?: TieEnd<never>;
  last?: unknown;
}

/** Another partition, as this one knows it. */
interface Peer {
  /** Absent until it has been heard from. */
  at?: { readonly node: string; readonly voice: Voice };
  readonly held: Map<string, Held>;
  readonly served: Map<string, Served>;
}

/**
 * State that one partition keeps at another and stores nowhere, such as a call that lights a lamp, or a list's watch
 * on a member. When either of the two begins anew or misses a letter, they tell each other all that they hold.
 */
export class Ties {
  readonly #voice: Voice;
  readonly #post: Post;
  readonly #servers = new Map<string, TieServer<never, unknown>>();
  readonly #peers = new Map<number, Peer>();
  readonly #compared = new Set<number>();
  #whenCompared: (() => void) | undefined;
  #ended = false;

  constructor(voice: Voice, post: Post) {
    this.#voice = voice;
    this.#post = post;
  }

  get size(): number {
    let count = 0;
    for (const { held, served } of this.#peers.values()) count += held.size + served.size;
    return count;
  }

  serve<Request, Answer>(kind: string, server: TieServer<Request, Answer>): void {
    this.#servers.set(kind, server);
  }

  /** A `key` that this partition's next owner uses too carries the tie over to it. An answer may come twice. */
  open<Request, Answer>(
    partition: number,
    { key, kind, request }: TieState & { readonly request: Request },
    answered?: (value: Answer) => void,
  ): Tie<Request> {
    const peer = this.#peer(partition);
    const held: Held = { state: { key, kind, request }, answered };
    peer.held.set(key, held);
    this.#tell(peer, { set: held.state });
    return {
      update: (next) => this.#tell(peer, { set: (held.state = { key, kind, request: next }) }),
      close: (reason) => {
        if (peer.held.delete(key)) this.#tell(peer, { close: key, reason });
      },
    };
  }

  /** Calls back once every other partition has said what it holds here. */
  whenCompared(done: () => void): void {
    this.#whenCompared = done;
  }

  hello(node: string, voice: Voice): void {
    if (voice.partition === this.#voice.partition) return;
    const peer = this.#meet(node, voice);
    if (peer !== undefined) this.#tellAll(peer, true);
  }

  receive(node: string, from: Voice, message: TieMessage): void {
    const peer = this.#meet(node, from);
    if (peer === undefined) return;
    if ("set" in message) this.#set(peer, message.set);
    else if ("answer" in message) peer.held.get(message.answer)?.answered?.(message.value as never);
    else if ("close" in message) this.#close(peer, message.close, message.reason);
    else {
      if (message.wantsReply) this.#tellAll(peer, false);
      this.#compare(peer, message.all);
      if (this.#compared.add(from.partition).size === PARTITIONS - 1) this.#whenCompared?.();
    }
  }

  /** What is held elsewhere stays there, until this partition's next owner says what it holds. */
  end(): void {
    this.#ended = true;
  }

  #peer(partition: number): Peer {
    const peer = this.#peers.get(partition) ?? { held: new Map(), served: new Map() };
    this.#peers.set(partition, peer);
    return peer;
  }

  /** Nothing for an owner that has been replaced. */
  #meet(node: string, voice: Voice): Peer | undefined {
    const peer = this.#peer(voice.partition);
    const known = peer.at?.voice.epoch ?? -1;
    if (voice.epoch > known) peer.at = { node, voice };
    return voice.epoch < known ? undefined : peer;
  }

  #tell({ at }: Peer, message: TieMessage): void {
    if (at !== undefined && !this.#ended) this.#post.send(at.node, "tie", { from: this.#voice, to: at.voice, message });
  }

  #tellAll(peer: Peer, wantsReply: boolean): void {
    this.#tell(peer, { all: Array.from(peer.held.values(), ({ state }) => state), wantsReply });
  }

  /** The new come before the old go, so that a watcher is never seen to have left. */
  #compare(peer: Peer, all: readonly TieState[]): void {
    for (const state of all) {
      const last = peer.served.get(state.key)?.last;
      if (last !== undefined) this.#tell(peer, { answer: state.key, value: last });
      this.#set(peer, state);
    }
    const kept = new Set(all.map(({ key }) => key));
    for (const key of peer.served.keys()) if (!kept.has(key)) this.#close(peer, key, undefined);
  }

  #set(peer: Peer, { key, kind, request }: TieState): void {
    const known = peer.served.get(key);
    if (known !== undefined) return known.end?.update?.(request as never);
    const served: Served = {};
    peer.served.set(key, served);
    served.end = this.#servers.get(kind)?.(request as never, (value) => {
      this.#tell(peer, { answer: key, value: (served.last = value) });
    });
  }

  #close(peer: Peer, key: string, reason: string | undefined): void {
    const served = peer.served.get(key);
    peer.served.delete(key);
    served?.end?.close(reason);
  }
}
