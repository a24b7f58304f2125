/** A message's head is plain data that survives JSON. */
export interface Envelope<Head = unknown> {
  readonly head: Head;
  readonly body?: Buffer | undefined;
}

/** What arrives, in the order in which each sender sent it. */
export interface BusListener {
  /** `from` is a member's id. */
  receive(from: string, envelope: Envelope): void;
  /** Some of what that member sent has not come, and will not. Told before whatever it sent after. */
  missed(from: string): void;
  /** `isLinked` has changed. */
  linkChanged(): void;
}

/** Messages between nodes. Each arrives at most once, and a loss is reported within about a second. */
export interface Bus {
  readonly isLinked: boolean;
  /** Takes messages under this member's id, and no longer under an earlier one. */
  attach(id: string, listener: BusListener): void;
  /** The live members' ids. What is kept for any other is dropped. */
  follow(members: readonly string[]): void;
  send(to: string, envelope: Envelope): void;
  /** To every other member, in order with `send`. */
  broadcast(envelope: Envelope): void;
  close(): Promise<void>;
}
