import { expect, onTestFinished } from "vitest";
import type { Order, PlacedOrder } from "../../../proxy/index.ts";
import type { RemovalListener, StandingRoom } from "../../../server/accounts/index.ts";
import { defaultSettings, type Settings } from "../../../server/config/index.ts";
import { Core } from "../../../server/core.ts";
import { Sweeper } from "../../../sip/abuse/sweeper.ts";
import type { CoreParts } from "../../../server/wiring/parts.ts";
import { digestHash, Domain, Endpoint, success, type Resolver } from "../../../sip/index.ts";
import { FakeMixer } from "../fake-mixer.ts";
import { Device, DOMAIN, type DeviceOptions } from "./device.ts";
import { minutes, mortalClock, VirtualClock } from "./clock.ts";
import { MemoryStore } from "./memory-store.ts";
import { Network } from "./network.ts";

export { minutes, seconds } from "./clock.ts";
export { DOMAIN, uriOf } from "./device.ts";

export const SERVER_ADDRESS = "192.0.2.1";

interface Listeners {
  onRemoved?: RemovalListener;
  onCommand?: () => Promise<void>;
}

/** The whole SIP server and its users' devices, on virtual time. An internal error fails the test. */
export class Office {
  readonly clock = new VirtualClock();
  readonly network = new Network(this.clock);
  readonly host = this.network.host(SERVER_ADDRESS);
  readonly store = new MemoryStore();
  readonly mixer = new FakeMixer();
  readonly users = new Map<string, { name: string; id?: string; displayName?: string }>();
  readonly admins = new Set<string>();
  readonly rooms = new Map<string, StandingRoom>([["standup", { name: "standup", relay: false }]]);
  /** The names that the server has asked DNS about. */
  readonly lookups: string[] = [];
  /** The address of each name that resolves. */
  readonly dns = new Map<string, string>();
  /** The URLs that scripts have mailed to, and what their look-ups find. */
  readonly mails: string[] = [];
  found: { url: string; priority: number }[] | "failure" = "failure";
  /** The size of each recording's file, by its id. */
  readonly files = new Map<string, number>();
  readonly faults: unknown[] = [];
  readonly settings: Settings;
  core!: Core;
  endpoint!: Endpoint;
  #life = mortalClock(this.clock);
  readonly #listeners = new Set<Listeners>();
  #orders: PlacedOrder[] = [];
  #ordersPlaced = 0;
  #devices = 0;

  constructor(settings: Partial<Settings> = {}) {
    this.settings = defaultSettings(settings);
    this.host.tcp = "accepts";
    onTestFinished(() => expect(this.faults).toEqual([]));
  }

  /** A new device for a user, who is given an account if need be. */
  device(user: string, options: DeviceOptions = {}) {
    if (!this.users.has(user)) this.users.set(user, { name: user });
    return this.stranger(user, options);
  }

  stranger(user: string, options: DeviceOptions = {}) {
    const address = `198.51.100.${++this.#devices}`;
    const host = this.network.host(address, 5060, options.behindNat ? { address: "10.0.0.7", port: 5062 } : undefined);
    return new Device(user, host, this.serverFor(options), this.clock, (fault) => this.faults.push(fault), options);
  }

  async start() {
    const clock = (this.#life = mortalClock(this.clock));
    this.#listeners.clear();
    const parts = this.parts();
    this.endpoint = new Endpoint({ ...this.settings, ...parts, clock, transport: this.host });
    this.core = new Core({ ...parts, endpoint: this.endpoint, records: (kind) => this.store.records(kind, clock) });
    await this.core.start();
    return this;
  }

  /** What one server process is given. `deafen` stops it hearing of commands. */
  parts() {
    const note = async (name: string) => (this.lookups.push(name), []);
    const addresses = async (name: string) => (this.lookups.push(name), [this.dns.get(name) ?? []].flat());
    const listeners: Listeners = {};
    this.#listeners.add(listeners);
    return {
      deafen: () => void this.#listeners.delete(listeners),
      settings: this.settings,
      resolver: { naptr: note, srv: note, addresses } satisfies Resolver,
      onFault: (fault: unknown) => void this.faults.push(fault),
      domain: new Domain({ host: this.settings.domain ?? DOMAIN, isAlias: (host) => this.isServer(host) }),
      directory: {
        realm: DOMAIN,
        user: (name) => {
          const user = this.users.get(name);
          return user && { ...user, admin: this.admins.has(name), hashes: { MD5: "", "SHA-256": "" } };
        },
        room: (name) => this.rooms.get(name),
        hashOf: (name, algorithm) =>
          this.users.has(name) ? digestHash(algorithm, `${name}:${DOMAIN}:pw-${name}`) : undefined,
        onRemoved: (listener) => (listeners.onRemoved = listener),
        onCommand: (listener) => (listeners.onCommand = listener),
      },
      signIns: { hashOf: () => undefined },
      mixer: this.mixer,
      recordingFiles: {
        prepare: async (id) => (this.files.set(id, this.files.get(id) ?? 0), success(`${id}.opus`)),
        describe: async (id) =>
          this.files.has(id) ? { path: `${id}.opus`, bytes: this.files.get(id)!, writtenAt: 0 } : undefined,
        remove: async (id) => void this.files.delete(id),
      },
      orders: {
        pending: async () => this.#orders,
        remove: async (done) => void (this.#orders = this.#orders.filter(({ id }) => id !== done)),
      },
      cpl: { mail: (url) => void this.mails.push(url), lookup: async () => this.found },
      routeKey: Buffer.alloc(32, 7),
      log: () => undefined,
    } satisfies Omit<CoreParts, "endpoint" | "records"> & Record<string, unknown>;
  }

  isServer(address: string) {
    return address === SERVER_ADDRESS;
  }

  serverFor(_options: DeviceOptions) {
    return this.host;
  }

  /** As after kill -9: only what the store has committed is left. */
  async restart(downtime = 0) {
    this.#life.kill();
    this.host.detach();
    await this.mixer.close();
    await this.clock.advance(downtime);
    await this.start();
  }

  remove(kind: "user" | "room", name: string) {
    (kind === "user" ? this.users : this.rooms).delete(name);
    for (const { onRemoved } of this.#listeners) onRemoved?.(kind, name);
  }

  /** As `moim room add` and `moim room set` do. */
  async setRoom(name: string, room: Partial<StandingRoom> = {}) {
    this.rooms.set(name, { name, relay: false, ...this.rooms.get(name), ...room });
    await this.#command();
  }

  /** As `moim contact` and `moim cpl` do. Watchers have heard when it resolves. */
  async order(user: string, order: Order) {
    this.leaveOrder(user, order);
    await this.#command();
  }

  /** As they do while the server is stopped. */
  leaveOrder(user: string, order: Order) {
    this.#orders = [...this.#orders, { id: ++this.#ordersPlaced, user, order }];
  }

  async #command() {
    await this.settling(Promise.all([...this.#listeners].map(async ({ onCommand }) => onCommand?.())));
  }

  async settling(work: Promise<unknown>) {
    await Promise.all([work, this.settle()]);
  }

  /** Lets every message in flight arrive and be answered. */
  settle() {
    return this.clock.advance(200);
  }

  /** What the server still holds once the last transaction has had time to end. Compare it with `NOTHING`. */
  async leftovers(after = minutes(3)) {
    await this.clock.advance(after);
    return {
      transactions: this.endpoint.transactions,
      dialogs: this.core.services.dialogs.size,
      // Some tables rightly remember for a week. They share this one timer, which has tests of its own.
      timers: this.#life.pending - Number(Sweeper.of(this.#life).waiting),
      streams: this.mixer.openStreams.length,
      mediaRooms: this.mixer.openRooms.length,
      records: this.store.rows.size,
    };
  }
}

export const NOTHING = { transactions: 0, dialogs: 0, timers: 0, streams: 0, mediaRooms: 0, records: 0 };

/**
 * A running office with one device for each of ann, bo and cy. None has registered.
 * With MOIM_TEST_NODES, it is a cluster of that many nodes.
 */
export async function office(settings?: Partial<Settings>) {
  const nodes = process.env.MOIM_TEST_NODES;
  const cluster = nodes && new (await import("./cluster.ts")).ClusterOffice(settings, Number(nodes));
  const place = await (cluster || new Office(settings)).start();
  const { clock, network, store, mixer } = place;
  return {
    place,
    clock,
    network,
    store,
    mixer,
    ann: place.device("ann"),
    bo: place.device("bo"),
    cy: place.device("cy"),
  };
}
