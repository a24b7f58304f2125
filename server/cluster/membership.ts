// Who is in the cluster and who owns what, as the rest of a node sees it.
import type { LocalEnd, Protocol, RecordStore } from "../../sip/index.ts";
import type { Writes } from "../store/index.ts";

/** What a node says of itself when it joins. */
export interface NodeFacts {
  /** The same after a restart, since flows are stored with it. No two live nodes share one. */
  readonly name: string;
  readonly version: string;
  readonly domain?: string | undefined;
  /** Where clients reach it. */
  readonly ends: Partial<Record<Protocol, LocalEnd>>;
  /** Its other addresses and names, at the same ports. */
  readonly aliases?: readonly string[] | undefined;
}

export interface Load {
  /** The share of the machine's cores that the node and its media processes use, from 0 to 1. */
  readonly cpu: number;
  readonly bindings: number;
  readonly subscriptions: number;
  readonly rooms: number;
  readonly participants: number;
}

export interface Member extends NodeFacts {
  /** Names one stay in the cluster. A node that was put out comes back under another. Letters and digits. */
  readonly id: string;
  readonly load: Load;
  readonly draining: boolean;
  /** It can reach NATS. */
  readonly linked: boolean;
}

export interface Ownership {
  readonly owner: Member;
  /** Rises with each change of owner. */
  readonly epoch: number;
}

/** The right to write one partition. */
export interface Lease {
  readonly partition: number;
  readonly epoch: number;
  /**
   * Each kind can be loaded once, and gives the partition's records as they were when the lease began.
   * A write fails if the lease has gone by its commit, or if the address is another partition's.
   */
  records<T>(kind: string): RecordStore<T>;
}

/** What serves the partitions that this node owns. */
export interface Tenant {
  /** Once its records have been read, so `ownerOf` names this node a moment earlier. */
  take(lease: Lease): void;
  /** Another node has it, or may have. Nothing more may be said in its name. */
  lose(partition: number): void;
  /** False while a move would be noticed, as by a meeting or a call that rings. Only a drain moves it then. */
  isMovable(partition: number): boolean;
  /** Finishes what is under way and stops serving. The lease passes on once this resolves and the writes are done. */
  vacate(partition: number): Promise<void>;
  /** Members or owners have changed, or `isCurrent` has become true again. */
  changed(): void;
  /** This node has changed an owner or joined or left, so the others should `refresh`. */
  announce(): void;
  load(): Load;
  isLinked(): boolean;
}

export interface Membership {
  readonly self: Member;
  /** The live nodes, this one included. */
  readonly members: readonly Member[];
  /**
   * Whether no other node can have taken this one's partitions yet. It reads a monotonic clock, so it is false at
   * once after a pause. Ask just before acting as an owner.
   */
  readonly isCurrent: boolean;
  /** This node was put out, and another now runs under its name. It has stopped trying to join. */
  readonly displaced: boolean;
  /** Of all its leases together. */
  readonly writes: Writes;
  ownerOf(partition: number): Ownership | undefined;
  /** Joins, and from then on takes its share. */
  start(tenant: Tenant): Promise<void>;
  /** Looks at the database now rather than at the next beat. */
  refresh(): void;
  /**
   * Stands in for the store's, when a user or room has been removed: it comes after this node's writes,
   * and a node that hears late does not harm a new account of that name.
   */
  removeRecords(address: string): Promise<void>;
  /** Has the partition dealt out anew, unless this lease has ended already. */
  giveBack(lease: Lease): void;
  /** Hands every partition to the others, or lets go of it if there are none, and takes no more. */
  drain(): Promise<void>;
  /** Loses what it still has, and closes its connections. */
  leave(): Promise<void>;
}
