import { hash } from "node:crypto";

/** Dialogs and stored leases name partitions, so neither this nor `partitionOf` can change. */
export const PARTITIONS = 64;

export const ALL_PARTITIONS: readonly number[] = Array.from({ length: PARTITIONS }, (_, partition) => partition);

/** The share of the addresses that a user or room belongs to. MD5, since PostgreSQL can index by it too. */
export function partitionOf(address: string): number {
  return Number.parseInt(hash("md5", address).slice(0, 2), 16) % PARTITIONS;
}

/** What the tags, branches and route tokens of a partition begin with. */
export function markOf(partition: number): string {
  return `${partition.toString(16).padStart(2, "0")}~`;
}

const MARK = /^[0-3][\da-f]~/;

export function partitionMarkedIn(text: string | undefined): number | undefined {
  return text !== undefined && MARK.test(text) ? Number.parseInt(text.slice(0, 2), 16) : undefined;
}
