import type { Writable } from "node:stream";
import type { CommandChannel } from "../contract.ts";

/** Shows that a command can read the store, where being able to reach the server does not. */
export type StreamKey = () => Promise<Buffer>;

export function streamKeyOf(store: { secret(name: string): Promise<Buffer> }): Promise<Buffer> {
  return store.secret("streams");
}

/** What the server gives a command that stays to listen. */
export interface StreamSource {
  readonly key: StreamKey;
  /** `output` closes when the command leaves, and fills while it is slow. */
  open(request: string, output: Writable): void;
}

export interface FollowOptions {
  /** As a node of a cluster: other nodes may follow too, but no lone server. */
  readonly shared?: boolean;
}

/** Whoever follows the channel is the only server on the data, or one of its only cluster. */
export interface ServerChannel extends CommandChannel {
  follow(catchUp: () => Promise<void>, options?: FollowOptions): Promise<() => Promise<void>>;
  isServed(): Promise<boolean>;
  /** Until this is called, a stream has nothing in it. */
  serveStreams(source: StreamSource): void;
  /**
   * Nothing if no server runs. `request` is short, and has no spaces or line ends.
   * In a cluster it is what every node writes, with each write kept whole.
   */
  openStream(request: string, key: StreamKey): Promise<AsyncIterable<Buffer> | undefined>;
  /** Another server took this one's place while it was cut off, so its memory is no longer the working copy. */
  readonly displaced: boolean;
}

export class AlreadyServed extends Error {
  constructor(place: string, advice = "") {
    super(`Another Moim server is already using ${place}. ${advice}`.trimEnd());
  }
}
