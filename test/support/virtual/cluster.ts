import { shareOf } from "../../../server/cluster/fenced.ts";
import { Node } from "../../../server/cluster/node.ts";
import { ALL_PARTITIONS, partitionOf } from "../../../server/cluster/partition.ts";
import type { Settings } from "../../../server/config/index.ts";
import { Sweeper, type Receiver, type Transport } from "../../../sip/index.ts";
import { VirtualNats } from "./bus.ts";
import { mortalClock, seconds } from "./clock.ts";
import type { DeviceOptions } from "./device.ts";
import { MemoryLeases, pausableClock } from "./leases.ts";
import type { Host } from "./network.ts";
import { Office } from "./office.ts";

export class VirtualNode {
  readonly name: string;
  readonly host: Host;
  node!: Node;
  life!: ReturnType<typeof pausableClock>;
  membership!: ReturnType<MemoryLeases["membership"]>;
  isRunning = false;
  cpu = 0;
  /** How far its wall clock is ahead. */
  skew = 0;
  readonly #office: ClusterOffice;
  #end = async () => {};

  constructor(office: ClusterOffice, name: string, host: Host) {
    this.#office = office;
    this.name = name;
    this.host = host;
    host.tcp = "accepts";
  }

  async start() {
    const { name, host } = this;
    const office = this.#office;
    const mortal = mortalClock(office.clock);
    const life = (this.life = pausableClock(mortal));
    const run = (action: () => void) => (life.isPaused ? life.after(0, action) : action());
    const { deafen, ...parts } = office.parts();
    const end = { address: host.address, port: host.port };
    const ends = { UDP: end, TCP: end, TLS: end, WS: end, WSS: end };
    const membership = (this.membership = office.leases.membership({ name, version: "test", ends }, life));
    const mixer = shareOf(office.mixer);
    const clock = { ...life, now: () => life.now() + this.skew };
    const bus = office.nats.open(name, { clock });
    const sockets: Transport = {
      attach: (receiver: Receiver) =>
        host.attach({
          receive: (...given) => run(() => receiver.receive(...given)),
          closed: (flow) => run(() => receiver.closed(flow)),
        }),
      send: (flow, data) => host.send(flow, data),
      isOpen: (flow) => host.isOpen(flow),
      connect: (hop, timeout) => host.connect(hop, timeout),
      localEnd: () => host.localEnd(),
      dismiss: (flow) => host.disconnect(flow.connection),
    };
    this.#end = async () => (deafen(), mortal.kill(), host.detach(), await mixer.close(), await bus.close());
    const own = { clock, sockets, bus, membership, mixer, nonceKey: Buffer.alloc(32, 9), cpu: () => this.cpu };
    this.node = new Node({ ...parts, ...own, monotonic: life.now, catchUp: async () => {} });
    this.isRunning = true;
    await office.whileTimePasses(this.node.start());
  }

  /** As kill -9. */
  async kill() {
    this.isRunning = false;
    await this.#end();
  }

  /** As SIGTERM. */
  async stop() {
    await this.#office.whileTimePasses(this.node.drain().then(() => this.node.stop()));
    await this.kill();
  }

  get partitions() {
    return ALL_PARTITIONS.filter((partition) => this.isRunning && this.node.stays.of(partition)?.phase === "serving");
  }
}

/** The office, served by several nodes. Devices take the nodes in turn, unless they name one with `at`. */
export class ClusterOffice extends Office {
  readonly leases = new MemoryLeases(this.store, this.clock);
  readonly nats = new VirtualNats(this.clock);
  readonly nodes: VirtualNode[] = [];
  #devices = 0;

  constructor(settings?: Partial<Settings>, count = 3) {
    super(settings);
    this.leases.hasEntry = (name) => this.users.has(name) || this.rooms.has(name);
    for (let made = 0; made < count; made++) this.addNode();
  }

  /** It is not started. */
  addNode() {
    const number = this.nodes.length + 1;
    const node = new VirtualNode(
      this,
      `node${number}`,
      number === 1 ? this.host : this.network.host(`192.0.2.${number}`),
    );
    this.nodes.push(node);
    return node;
  }

  override async start() {
    for (const node of this.nodes) await node.start();
    await this.balanced();
    return this;
  }

  override async restart(downtime = 0) {
    for (const node of this.nodes) await node.kill();
    await this.clock.advance(downtime);
    await this.start();
  }

  override isServer(address: string) {
    return this.nodes.some(({ host }) => host.address === address);
  }

  override serverFor({ at }: DeviceOptions) {
    return at ?? this.nodes[process.env.MOIM_TEST_ONE_EDGE ? 0 : this.#devices++ % this.nodes.length]!.host;
  }

  /** Runs until the running nodes serve every partition, in even shares. */
  balanced() {
    const running = () => this.nodes.filter(({ isRunning }) => isRunning);
    return this.clock.until(() => {
      const counts = running().map(({ partitions }) => partitions.length);
      return counts.reduce((a, b) => a + b) === ALL_PARTITIONS.length && Math.max(...counts) - Math.min(...counts) <= 1;
    }, seconds(60));
  }

  ownerOf(address: string) {
    const { owner } = this.leases.leases[partitionOf(address)]!;
    return this.nodes.find(({ membership }) => membership?.self.id === owner)!;
  }

  coreOf(address: string) {
    return this.ownerOf(address).node.stays.of(partitionOf(address))!.core;
  }

  /** A name that begins so and belongs to this node. */
  nameOn(node: VirtualNode, prefix: string) {
    for (let number = 0; ; number++) if (this.ownerOf(`${prefix}${number}`) === node) return `${prefix}${number}`;
  }

  override async settling(work: Promise<unknown>) {
    await this.whileTimePasses(work);
    await this.settle();
  }

  async whileTimePasses<T>(work: Promise<T>) {
    let done = false;
    const finish = () => (done = true);
    work.then(finish, finish);
    await this.clock.until(() => done);
    return work;
  }

  /** Nodes always have timers, so those of the cores are counted. */
  override async leftovers(after?: number) {
    await this.clock.advance(after ?? 180_000);
    const stays = this.nodes.filter(({ isRunning }) => isRunning).flatMap(({ node }) => node.stays.up());
    const sum = (count: (stay: (typeof stays)[number]) => number) => stays.reduce((all, stay) => all + count(stay), 0);
    return {
      transactions: sum(({ core }) => core.endpoint.transactions),
      dialogs: sum(({ core }) => core.services.dialogs.size),
      timers:
        sum(({ timers, ties }) => timers + ties.size) -
        sum(({ core }) => Number(Sweeper.of(core.endpoint.clock).waiting)),
      streams: this.mixer.openStreams.length,
      mediaRooms: this.mixer.openRooms.length,
      records: this.store.rows.size,
    };
  }
}
