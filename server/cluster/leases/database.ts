// What a cluster asks of its database. Each operation is atomic and settles in bounded time.
// One that rejects may have taken effect, or may yet.
import type { RecordText, RecordWrite } from "../../store/contract.ts";
import type { Member } from "../membership.ts";

export interface NodeRow extends Member {
  /** Rises with each beat. */
  readonly beat: number;
}

/** One partition at one epoch, which has one owner at most. */
export interface Term {
  readonly partition: number;
  readonly epoch: number;
}

export interface LeaseRow extends Term {
  /** The id of one of the view's nodes. */
  readonly owner: string | null;
}

/** One snapshot. */
export interface View {
  readonly nodes: readonly NodeRow[];
  /** By partition. */
  readonly leases: readonly LeaseRow[];
}

export interface Move extends Term {
  readonly to: string | null;
}

export interface TermWrites extends Term {
  readonly writes: readonly RecordWrite[];
}

export interface PartitionRecord extends RecordText {
  readonly partition: number;
  readonly kind: string;
}

export interface LeaseDatabase {
  /** Adds the node, unless its name is taken, and then beats. */
  join(node: Member): Promise<View>;
  /** Raises the node's counter and stores what it says of itself, if it is still there. A drain is never undone. */
  beat(node: Member): Promise<View>;
  look(): Promise<View>;
  /** Removes the node and ends its leases. Given `beat`, only if its counter still stands there. */
  remove(id: string, beat?: number): Promise<void>;
  /** Ends each term that still runs. The next has no owner if `to` has gone or drains. */
  move(moves: readonly Move[]): Promise<void>;
  /** With every write of an earlier term that will ever commit. */
  load(partitions: readonly number[]): Promise<PartitionRecord[]>;
  /**
   * Commits the writes of those terms that still run, and tells which they are, in order. `attempt` rises after
   * a failure: a write that was given up on must not land on top of a later one.
   */
  write(groups: readonly TermWrites[], attempt: number): Promise<boolean[]>;
  /** Removes the records under an address, if `term` still runs or else if no user or room has that name. */
  sweep(address: string, term: Term | undefined): Promise<void>;
  close(): Promise<void>;
}
