import { hash } from "node:crypto";
import { Recent, tagOf, type Clock, type ParsedRequest } from "../../sip/index.ts";
import type { Member, Membership } from "./membership.ts";
import { ALL_PARTITIONS, partitionOf } from "./partition.ts";

/** Outlasts the INVITE's challenge, its retransmissions and its ACK. */
const REMEMBERED_FOR = 64_000;
const MOST_REMEMBERED = 10_000;
/** Nodes whose CPU differs by less count as equally busy. */
const CPU_STEP = 0.15;
/** A load is reported this much later, at most, than the rooms that it counts were made. */
const REPORT_DELAY = 2000;

/** Chooses the partition, and with it the node, in which a call to the conference factory makes its room. */
export class Placement {
  readonly #clock: Clock;
  readonly #membership: Membership;
  readonly #chosen: Recent<number>;
  /** By member: the rooms that we have sent there and its load may not show yet. */
  readonly #unreported = new Map<string, number>();
  #unreportedUntil = 0;

  constructor(clock: Clock, membership: Membership) {
    this.#clock = clock;
    this.#membership = membership;
    this.#chosen = new Recent(clock, REMEMBERED_FOR, MOST_REMEMBERED);
  }

  /** The same for every request of one call. Nothing for a later one of a call that we have forgotten. */
  place({ callId, method, to }: ParsedRequest): number | undefined {
    // A digest, since a Call-ID may be long, and a slice of a message keeps all of it.
    const call = hash("md5", callId);
    const known = this.#chosen.get(call);
    if (known !== undefined || method !== "INVITE" || tagOf(to) !== undefined) return known;
    const partitions = this.#partitionsOfLightest();
    const partition = partitions[partitionOf(callId) % partitions.length] ?? partitionOf(callId);
    this.#chosen.set(call, partition);
    return partition;
  }

  #partitionsOfLightest(): number[] {
    const membership = this.#membership;
    if (this.#clock.now() >= this.#unreportedUntil) {
      this.#unreported.clear();
      this.#unreportedUntil = this.#clock.now() + REPORT_DELAY;
    }
    const step = ({ load }: Member): number => Math.floor(load.cpu / CPU_STEP);
    const calls = ({ id, load }: Member): number => load.participants + (this.#unreported.get(id) ?? 0);
    const willing = membership.members.filter(({ draining, linked }) => linked && !draining);
    for (const { id } of willing.toSorted((a, b) => step(a) - step(b) || calls(a) - calls(b))) {
      const partitions = ALL_PARTITIONS.filter((partition) => membership.ownerOf(partition)?.owner.id === id);
      if (partitions.length === 0) continue;
      this.#unreported.set(id, (this.#unreported.get(id) ?? 0) + 1);
      return partitions;
    }
    return [];
  }
}
