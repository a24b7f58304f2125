export interface WireListener {
  /** The payload is good only during the call. */
  receive(subject: string, payload: Buffer): void;
  linkChanged(): void;
}

/** Publish and subscribe. What one wire publishes comes in order or not at all, unless its link broke in between. */
export interface Wire {
  readonly isLinked: boolean;
  readonly maxPayload: number;
  /** Replaces the earlier subjects and listener. */
  listen(subjects: readonly string[], listener: WireListener): void;
  /** Does nothing while the link is down. */
  publish(subject: string, payload: Buffer): void;
  /** Runs the action once all that is ready in this turn of the event loop has run. */
  afterTurn(action: () => void): void;
  close(): Promise<void>;
}
