import type { Board, Bulletin } from "./bulletin.ts";

/** This node's board in a bulletin that has one for each member, under the member's id. */
export class NodeBoard<T> {
  readonly #bulletin: Bulletin<T>;
  #board: Board<T> | undefined;
  #id = "";

  constructor(bulletin: Bulletin<T>) {
    this.#bulletin = bulletin;
  }

  get id(): string {
    return this.#id;
  }

  get entries(): ReadonlyMap<string, T> {
    return this.#bulletin.entriesOf(this.#id);
  }

  set(key: string, value: T | undefined): void {
    this.#board?.set(key, value);
  }

  /** A node that joins under a new id begins with an empty board. */
  openAs(id: string): void {
    this.#board?.close();
    this.#bulletin.drop(this.#id);
    this.#id = id;
    this.#board = this.#bulletin.open(id);
    this.#board.publish();
  }
}
