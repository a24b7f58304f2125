import { LARGE_BYTES_HELD } from "../transaction/server-transactions.ts";
import { Overload, type OverloadOptions } from "./overload.ts";
import { Shares } from "./shares.ts";
import { UnansweredChallenges } from "./unanswered-challenges.ts";

export interface CapacityOptions extends OverloadOptions {
  readonly maxTransactions: number;
}

const LEAST_SHARE = 64;

/** What a process can bear, and who is using it. The gates of all its endpoints draw on one. */
export class Capacity {
  readonly overload: Overload;
  readonly challenges: UnansweredChallenges;
  readonly bySource: Shares;
  readonly byUser: Shares;
  readonly largeBytes = new Shares(LARGE_BYTES_HELD, 1, 1);

  constructor(options: CapacityOptions) {
    this.overload = new Overload(options);
    this.challenges = new UnansweredChallenges(options.clock);
    // An office or an edge proxy is one source for many users.
    this.bySource = new Shares(options.maxTransactions, 4, LEAST_SHARE);
    this.byUser = new Shares(options.maxTransactions, 1, LEAST_SHARE);
  }
}
