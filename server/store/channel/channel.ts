import type { CommandChannel } from "../contract.ts";

/** Whoever follows the channel is the only server on the data. */
export interface ServerChannel extends CommandChannel {
  isServed(): Promise<boolean>;
  /** Another server took this one's place while it was cut off, so its memory is no longer the working copy. */
  readonly displaced: boolean;
}

export class AlreadyServed extends Error {
  constructor(place: string) {
    super(`Another Moim server is already using ${place}.`);
  }
}
