import { pause, type Clock } from "../../sip/index.ts";
import type { NodeLetters } from "./letters.ts";
import type { Post } from "./post.ts";

type Posting = NodeLetters["posting"];

export type BulletinListener<T> = (key: string, value: T | undefined, old: T | undefined) => void;

/** The writer's side of one board. */
export interface Board<T> {
  get(key: string): T | undefined;
  set(key: string, value: T | undefined): void;
  /** Replaces every copy with what has been set so far. From then on each change goes out. */
  publish(): void;
  /** The copies stay as they are until the next writer publishes. */
  close(): void;
}

interface Copy<T> {
  epoch: number;
  entries: Map<string, T>;
  /** A replacement of which only a part has come. */
  coming?: Map<string, T> | undefined;
}

const ENTRIES_IN_A_PART = 500;
/** A member that has died is put out in about this time. */
const PATIENCE = 3000;
const RECHECK = 10;

/** One kind of plain data that every node can read at once. It is kept in boards, each of which has one writer. */
export class Bulletin<T> {
  readonly #name: string;
  readonly #post: Post;
  readonly #changed: BulletinListener<T> | undefined;
  readonly #copies = new Map<string, Copy<T>>();
  /** The boards that this node has published and not closed. */
  readonly #own = new Set<string>();

  constructor(name: string, post: Post, changed?: BulletinListener<T>) {
    this.#name = name;
    this.#post = post;
    this.#changed = changed;
  }

  get(board: string, key: string): T | undefined {
    return this.#copies.get(board)?.entries.get(key);
  }

  entriesOf(board: string): ReadonlyMap<string, T> {
    return this.#copies.get(board)?.entries ?? new Map();
  }

  /** A writer with a higher epoch outranks one with a lower. */
  open(board: string, epoch = 0): Board<T> {
    let draft: Map<string, T> | undefined = new Map();
    let closed = false;
    return {
      get: (key) => (draft === undefined ? this.get(board, key) : draft.get(key)),
      set: (key, value) => {
        if (closed) return;
        if (value === undefined) draft?.delete(key);
        else draft?.set(key, value);
        if (draft !== undefined || this.get(board, key) === value) return;
        const posting = { bulletin: this.#name, board, epoch, entries: [[key, value ?? null]] } as const;
        this.#post.broadcast("posting", posting);
        this.#apply(posting);
      },
      publish: () => {
        if (closed || draft === undefined) return;
        const entries = draft;
        draft = undefined;
        this.#own.add(board);
        for (const part of this.#partsOf(board, { epoch, entries })) this.#post.broadcast("posting", part);
        this.#replace(board, { epoch, entries });
      },
      close: () => {
        if (!closed) this.#own.delete(board);
        closed = true;
      },
    };
  }

  receive(posting: Posting): void {
    if (!this.#own.has(posting.board)) this.#apply(posting);
  }

  repost(to: string): void {
    for (const board of this.#own) {
      const copy = this.#copies.get(board);
      for (const part of copy === undefined ? [] : this.#partsOf(board, copy)) this.#post.send(to, "posting", part);
    }
  }

  /** For a board that will have no other writer. */
  drop(board: string): void {
    this.#replace(board, { epoch: 0, entries: new Map() });
    this.#copies.delete(board);
  }

  #apply({ board, epoch, entries, part }: Posting): void {
    const copy: Copy<T> = this.#copies.get(board) ?? { epoch, entries: new Map() };
    if (epoch < copy.epoch) return;
    copy.epoch = epoch;
    this.#copies.set(board, copy);
    if (part?.first === true) copy.coming = new Map();
    for (const [key, given] of entries) {
      const value = (given ?? undefined) as T | undefined;
      if (part !== undefined) {
        if (value !== undefined) copy.coming?.set(key, value);
        continue;
      }
      const old = copy.entries.get(key);
      if (value === undefined) copy.entries.delete(key);
      else copy.entries.set(key, value);
      this.#changed?.(key, value, old);
    }
    if (part?.last === true && copy.coming !== undefined) this.#replace(board, { epoch, entries: copy.coming });
  }

  #replace(board: string, copy: Copy<T>): void {
    const old = this.entriesOf(board);
    this.#copies.set(board, copy);
    const changed = this.#changed;
    if (changed === undefined) return;
    for (const [key, value] of old) if (!copy.entries.has(key)) changed(key, undefined, value);
    for (const [key, value] of copy.entries) changed(key, value, old.get(key));
  }

  *#partsOf(board: string, copy: Copy<T>): Iterable<Posting> {
    const all = [...copy.entries];
    for (let at = 0; at === 0 || at < all.length; at += ENTRIES_IN_A_PART) {
      const part = { first: at === 0, last: at + ENTRIES_IN_A_PART >= all.length };
      yield { bulletin: this.#name, board, epoch: copy.epoch, entries: all.slice(at, at + ENTRIES_IN_A_PART), part };
    }
  }
}

/** A node's bulletins. */
export class Bulletins {
  readonly #post: Post;
  readonly #byName = new Map<string, Pick<Bulletin<never>, "receive" | "repost">>();
  /** The members whose boards have yet to come. */
  readonly #awaited = new Set<string>();

  constructor(post: Post) {
    this.#post = post;
    post.on("posting", (posting) => this.#byName.get(posting.bulletin)?.receive(posting));
    post.on("repost", (_letter, from) => this.#repost(from));
    post.on("reposted", (_letter, from) => this.#awaited.delete(from));
  }

  /** Two members that meet give each other their boards. */
  follow(came: readonly string[], went: readonly string[]): void {
    for (const id of went) this.#awaited.delete(id);
    for (const id of came) {
      this.#awaited.add(id);
      this.#repost(id);
    }
  }

  /** What was lost may have been that member's own call for our boards. */
  missed(from: string): void {
    this.#post.send(from, "repost", {});
    this.#repost(from);
  }

  /** Resolves once every member's boards have come, or have been waited for long enough. */
  async whole(clock: Clock): Promise<void> {
    const limit = clock.now() + PATIENCE;
    while (this.#awaited.size > 0 && clock.now() < limit) await pause(clock, RECHECK);
    this.#awaited.clear();
  }

  add<T>(name: string, changed?: BulletinListener<T>): Bulletin<T> {
    const bulletin = new Bulletin(name, this.#post, changed);
    this.#byName.set(name, bulletin);
    return bulletin;
  }

  #repost(to: string): void {
    for (const bulletin of this.#byName.values()) bulletin.repost(to);
    this.#post.send(to, "reposted", {});
  }
}
