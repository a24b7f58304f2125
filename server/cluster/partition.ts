import { hash } from "node:crypto";

/** Dialogs and stored leases name partitions, so neither this nor `partitionOf` can change. */
export const PARTITIONS = 64;

export const ALL_PARTITIONS: readonly number[] = Array.from({ length: PARTITIONS }, (_, partition) => partition);

/** The share of the addresses that a user or room belongs to. MD5, since PostgreSQL can index by it too. */
export function partitionOf(address: string): number {
  return Number.parseInt(hash("md5", address).slice(0, 2), 16) % PARTITIONS;
}
