import type { Flow, Refusal, Result, SdpFlow } from "../../sip/index.ts";

export interface SideEvents {
  /** Media was due from this party, and none has come for the media timeout. Repeats. */
  silent(): void;
  failed(cause: string): void;
  snapshotChanged(): void;
}

/** Our end of one party's audio. Each `wish` is the most that our description says we do. */
export interface BridgeSide {
  /** Media has come from the party. */
  readonly heard: boolean;
  /** Why `answer` would refuse this offer, as far as can be told without changing the session. */
  prepare(offer: string, flow: Flow): Promise<Refusal | undefined>;
  answer(offer: string, flow: Flow, wish: SdpFlow): Promise<string | Refusal>;
  /** Changes nothing until `accept`. A first offer is one for a phone. */
  offer(flow: Flow, wish: SdpFlow, requireSrtp: boolean): Promise<string | Refusal>;
  accept(answer: string, flow: Flow): Result<void>;
  /** Plain JSON with which a bridge can open this side again after a restart. A browser's side has none. */
  snapshot(): object | undefined;
  /** How many packets have come since this side was opened. */
  packetsReceived(): Promise<number>;
  close(): void;
}

/** Carries audio and key presses between its sides, whatever their codecs and keys. */
export interface Bridge {
  open(events: SideEvents, snapshot?: object): BridgeSide;
  /** Closes its sides too. */
  close(): void;
}
