import type { Order, PlacedOrder } from "../../proxy/index.ts";
import { openDirectory, type Directory } from "../../server/accounts/index.ts";
import { SignIns } from "../../server/accounts/sign-ins.ts";
import type { Store } from "../../server/store/index.ts";
import type { Clock } from "../../sip/index.ts";
import type { Device } from "../support/virtual/device.ts";
import { MemoryStore } from "../support/virtual/memory-store.ts";
import { Office } from "../support/virtual/office.ts";

/** A phone's address comes from its place here, and the samples hold those addresses. Add only at the end. */
export const USERS = [
  "ann",
  "bo",
  "cy",
  "di",
  "eve",
  "fay",
  "gus",
  "nat",
  "hal",
  "ivy",
  "max",
  "lea",
  "jo",
  "kim",
] as const;

export type User = (typeof USERS)[number];

/** No release has written these, so no sample can hold one. */
const ONLY_READ = ["incarnations"];

/** What a server reads from a real store as it starts. */
export interface Installation {
  readonly directory: Directory;
  readonly routeKey: Buffer;
  readonly orders: readonly PlacedOrder[];
  readonly rows: MemoryStore["rows"];
}

export async function readInstallation(store: Store, kinds: readonly string[]): Promise<Installation> {
  const rows: Installation["rows"] = new Map();
  for (const kind of kinds) {
    for (const { address, key, record } of await store.records(kind).load()) {
      rows.set(`${kind} ${address} ${key}`, { kind, address, key, json: JSON.stringify(record) });
    }
  }
  const [directory, routeKey] = [await openDirectory(store), await store.secret("record-route")];
  return { directory, routeKey, orders: await store.orders<Order>().pending(), rows };
}

class KindNotingStore extends MemoryStore {
  readonly kinds = new Set<string>();

  override records<T>(kind: string, clock: Clock) {
    this.kinds.add(kind);
    return super.records<T>(kind, clock);
  }
}

/** An office with a real store's accounts, keys and orders. Its records are a copy, since a disk keeps real time. */
export class StoredOffice extends Office {
  override readonly store = new KindNotingStore();
  readonly phones = Object.fromEntries(
    USERS.map((user) => [user, this.stranger(user, { behindNat: user === "nat" })]),
  ) as Record<User, Device>;
  readonly signIns: SignIns;
  /** What was logged as a warning or worse. */
  readonly complaints: string[] = [];
  readonly #installation: Installation;

  constructor(installation: Installation) {
    super();
    this.#installation = installation;
    for (const [id, row] of installation.rows) this.store.rows.set(id, row);
    this.signIns = new SignIns(installation.directory, this.store.records("sign-ins", this.clock), this.clock);
  }

  /** Every kind that the server has asked for, but those which it only reads. */
  get storedKinds() {
    return [...this.store.kinds].filter((kind) => !ONLY_READ.includes(kind)).toSorted();
  }

  override async start() {
    await this.signIns.restore();
    for (const { user, order } of this.#installation.orders) this.leaveOrder(user, order);
    let started = false;
    // Carrying out an order waits for a write, which takes virtual time.
    const starting = super.start().finally(() => (started = true));
    await Promise.all([starting, this.clock.until(() => started)]);
    return this;
  }

  override parts() {
    const { directory, routeKey } = this.#installation;
    const usual = super.parts();
    return {
      ...usual,
      routeKey,
      signIns: this.signIns,
      directory: {
        ...usual.directory,
        realm: directory.realm,
        user: (name) => directory.user(name),
        room: (name) => directory.room(name),
        hashOf: (name, algorithm) => directory.hashOf(name, algorithm),
      },
      log: (level, message) => {
        if (level !== "debug" && level !== "info") this.complaints.push(message);
      },
    };
  }
}
