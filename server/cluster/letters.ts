// What nodes say to each other. Two releases meet in a rolling upgrade, so a kind or a field may only be added.
import type { Flow } from "../../sip/index.ts";

/** One partition under one owner. */
export interface Voice {
  readonly partition: number;
  readonly epoch: number;
}

export interface TieState {
  readonly key: string;
  readonly kind: string;
  readonly request: unknown;
}

export type TieMessage =
  | { readonly set: TieState }
  | { readonly close: string; readonly reason: string | undefined }
  | { readonly answer: string; readonly value: unknown }
  /** Every tie that the sender holds at the receiver. */
  | { readonly all: readonly TieState[]; readonly wantsReply: boolean };

/** For whichever node owns a partition. Each waits while it has none. */
export interface PartitionLetters {
  /** The body is a SIP message as it came from a peer. */
  sip: { readonly flow: Flow; readonly fault?: readonly [status: number, cause: string | undefined] | undefined };
  /** The body holds the arguments. */
  errand: { readonly name: string; readonly id: number; readonly asker: string };
}

export interface NodeLetters {
  /** The body is to leave by the receiver's sockets. */
  send: { readonly flow: Flow; readonly voice?: Voice | undefined };
  vouch: { readonly flow: Flow; readonly user: string | undefined };
  dismiss: { readonly flow: Flow; readonly cause: string };
  /** A sign-in has been proved on one of the receiver's WebSockets. */
  signedIn: { readonly flow: Flow; readonly username: string };
  /** A device has authenticated on one of the receiver's connections. */
  device: { readonly flow: Flow; readonly key: string };
  /** A null takes a key away. With `part`, the entries from `first` to `last` replace the whole board. */
  posting: {
    readonly bulletin: string;
    readonly board: string;
    readonly epoch: number;
    readonly entries: readonly (readonly [key: string, value: unknown])[];
    readonly part?: { readonly first: boolean; readonly last: boolean };
  };
  /** The sender lacks something, and wants every board of the receiver's again. */
  repost: object;
  /** Every board of the sender's has gone before this. */
  reposted: object;
  /** These partitions have begun, or have missed something, and want to compare ties with the receiver's. */
  hello: { readonly voices: readonly Voice[] };
  tie: { readonly from: Voice; readonly to: Voice; readonly message: TieMessage };
  /** An errand for the node as a whole. */
  round: PartitionLetters["errand"];
  /** The body holds the result, unless there is an error. */
  outcome: { readonly id: number; readonly error?: string | undefined };
}

export type PartitionLetter = {
  [Kind in keyof PartitionLetters]: PartitionLetters[Kind] & { readonly kind: Kind };
}[keyof PartitionLetters];
