// Who should have how many partitions, and who gets the next.
import type { Member } from "../membership.ts";
import type { LeaseRow, Move, Term } from "./database.ts";

/** Those who should be given partitions. A quiet or unlinked node is only better than none. */
export function takersAmong(members: readonly Member[], isQuiet: (id: string) => boolean): Member[] {
  const preferring = (nodes: Member[], isBetter: (node: Member) => boolean): Member[] =>
    nodes.some(isBetter) ? nodes.filter(isBetter) : nodes;
  const staying = members.filter(({ draining }) => !draining);
  return preferring(
    preferring(staying, ({ id }) => !isQuiet(id)),
    ({ linked }) => linked,
  );
}

interface Share {
  readonly id: string;
  count: number;
}

function sharesOf(takers: readonly Member[], leases: readonly LeaseRow[]): Share[] {
  return takers.map(({ id }) => ({ id, count: leases.filter(({ owner }) => owner === id).length }));
}

/** How many the node has above an even share. The odd ones stay with those who have most. */
export function surplusOf(id: string, takers: readonly Member[], leases: readonly LeaseRow[]): number {
  const shares = sharesOf(takers, leases).sort((one, other) => other.count - one.count);
  const rank = shares.findIndex((share) => share.id === id);
  const even = Math.floor(leases.length / shares.length) + (rank < leases.length % shares.length ? 1 : 0);
  return Math.max(0, (shares[rank]?.count ?? 0) - even);
}

/**
 * Gives each to whoever then has fewest. Among equals it goes to the next after the dealer,
 * so that two who deal at once choose differently.
 */
export function deal(
  terms: readonly Term[],
  dealer: string,
  takers: readonly Member[],
  leases: readonly LeaseRow[],
): Move[] {
  const next = takers.findIndex(({ id }) => id === dealer) + 1;
  const settled = leases.filter((lease) => !terms.some(({ partition }) => partition === lease.partition));
  const shares = sharesOf([...takers.slice(next), ...takers.slice(0, next)], settled);
  return terms.map(({ partition, epoch }) => {
    const fewest = Math.min(...shares.map(({ count }) => count));
    const share = shares.find(({ count }) => count === fewest);
    if (share !== undefined) share.count++;
    return { partition, epoch, to: share?.id ?? null };
  });
}
