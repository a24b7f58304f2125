// Several servers acting as one. Addresses fall into partitions, PostgreSQL leases each to one node, and that node runs
// a core for it. Any node's sockets take any message, and NATS carries it to the owner and back.
import { availableParallelism, hostname } from "node:os";
import { formatHostPort, isWildcard, systemResolver, type LocalEnd } from "../../sip/index.ts";
import type { Settings } from "../config/index.ts";
import type { Ports } from "../listen.ts";
import type { MediaProcesses } from "../metrics/media-processes.ts";
import type { Serving, ServingParts } from "../serving.ts";
import type { Store } from "../store/index.ts";
import { VERSION } from "../version.ts";
import { KnownEnds } from "./known-ends.ts";
import { domainClash, LeasedMembership, liveNodesAt, postgresLeases, USE_ONE_DOMAIN } from "./leases/index.ts";
import type { Membership, NodeFacts } from "./membership.ts";
import { openBus } from "./nats/index.ts";
import { Node } from "./node.ts";

export interface JoiningParts extends ServingParts {
  readonly ports: Ports;
  readonly mediaProcesses: MediaProcesses;
}

const CPU_INTERVAL = 1000;

function factsOf({ settings, sockets, ports }: JoiningParts): NodeFacts {
  const { host, publicAddress, nodeName } = settings;
  const address = publicAddress ?? sockets.interfaces.addresses[0] ?? host;
  const at = (port: number): LocalEnd => ({ address, port });
  const [sip, web] = [at(ports.sipPort), at(ports.httpPort)];
  return {
    name: nodeName ?? formatHostPort(isWildcard(host) ? hostname() : host, ports.sipPort),
    version: VERSION,
    domain: settings.domain,
    aliases: [hostname().toLowerCase(), ...sockets.interfaces.addresses],
    ends: { UDP: sip, TCP: sip, WS: web, WSS: web, ...(ports.tlsPort !== undefined && { TLS: at(ports.tlsPort) }) },
  };
}

/** The share of the cores that this process and its media have used, over the last second or so. */
function cpuMeter(media: MediaProcesses): () => number {
  const seconds = (): number => {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1e6 + media.usage.cpuSeconds;
  };
  let [at, used, share] = [performance.now(), seconds(), 0];
  return () => {
    const now = performance.now();
    if (now - at < CPU_INTERVAL) return share;
    const total = seconds();
    share = Math.min(1, (1000 * (total - used)) / (now - at) / availableParallelism());
    [at, used] = [now, total];
    void media.refresh();
    return share;
  };
}

/** A server's part in a cluster, from before its directory is opened. */
export class Cluster {
  readonly ends = new KnownEnds();
  readonly #database: string;
  readonly #domain: string;
  #membership: Membership | undefined;
  #node: Node | undefined;

  constructor({ database, domain }: Settings) {
    if (database === undefined) throw new Error("--nats needs --database.");
    if (domain === undefined) throw new Error("--nats needs --domain, with the same name on every node.");
    this.#database = database;
    this.#domain = domain;
  }

  /** The store as a node may use it: with records under their leases, and commands that wait for the owner. */
  storeOver(store: Store): Store {
    const { commands } = store;
    return {
      ...store,
      commands: {
        ...commands,
        follow: (catchUp, options) => commands.follow(() => catchUp().then(() => this.#node?.ordersTaken()), options),
        get displaced() {
          return commands.displaced;
        },
      },
      removeRecords: async (address) => this.#membership?.removeRecords(address),
    };
  }

  async serve(parts: JoiningParts): Promise<Serving> {
    const { settings, directory, clock, log, onFault } = parts;
    const { store } = directory;
    const clash = domainClash(this.#domain, await liveNodesAt(this.#database));
    if (clash !== undefined) throw new Error(`${clash} ${USE_ONE_DOMAIN}`);
    const [secret, nonceKey, id] = await Promise.all([
      store.secret("bus"),
      store.secret("nonces"),
      store.secret("cluster"),
    ]);
    const bus = await openBus(settings, { installation: id.toString("hex", 0, 8), secret, clock, log, onFault });
    const monotonic = (): number => performance.now();
    const options = { facts: factsOf(parts), clock, monotonic, log };
    const membership = (this.#membership = new LeasedMembership(postgresLeases(this.#database), options));
    const node = new Node({
      ...parts,
      monotonic,
      resolver: systemResolver,
      bus,
      membership,
      nonceKey,
      orders: store.orders(),
      seen: () => this.ends.note(membership),
      catchUp: () => directory.catchUp(),
      cpu: cpuMeter(parts.mediaProcesses),
    });
    try {
      await node.start();
    } catch (error) {
      await bus.close();
      throw error;
    }
    this.#node = node;
    log("info", "This node has joined the cluster", { node: membership.self.name, nodes: membership.members.length });
    // Nodes that start together do not see each other beforehand.
    const cause = domainClash(this.#domain, membership.members);
    if (cause !== undefined) log("error", "The nodes serve different domains", { cause });
    return {
      cores: node,
      signIns: node.signIns,
      writes: membership.writes,
      trouble: () => node.trouble,
      isDisplaced: () => membership.displaced || store.commands.displaced,
      drain: () => node.drain(),
      stop: () => node.stop().then(() => bus.close()),
    };
  }
}
