import type { Dated, Peer, RecordStore, SdpFlow } from "../../sip/index.ts";
import type { DialogEnd } from "../dialog-end.ts";

export interface PartyRecord {
  readonly peer: Peer;
  /** The id of the trunk that it is. */
  readonly trunk?: string | undefined;
  readonly dialog: DialogEnd;
  /** The highest CSeq that it has been sent. */
  readonly sequence: number;
  readonly audio: SdpFlow;
  /** As `mediaSiteFor` gave it. */
  readonly site?: string | undefined;
  /** Its side of the bridge, keys included. Absent for a browser. */
  readonly media?: object | undefined;
}

/** An answered anchored call, as it is stored under its anchor. */
export interface AnchorRecord {
  readonly calleeTag?: string | undefined;
  readonly caller: PartyRecord;
  readonly callee: PartyRecord;
}

export type AnchorStore = RecordStore<Dated<AnchorRecord>>;
