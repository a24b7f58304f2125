// The one cluster that all the scenarios share, and what a load balancer would know of it.
import { setTimeout as pause } from "node:timers/promises";
import { Administration } from "../../server/accounts/index.ts";
import { ALL_PARTITIONS, partitionOf } from "../../server/cluster/partition.ts";
import { openStore, type Store } from "../../server/store/index.ts";
import { Cluster, type ClusterNode } from "../support/cluster/index.ts";
import { DOMAIN, passwordOf } from "../support/server-process.ts";

const USERS = Array.from({ length: 900 }, (_, index) => `u${index}`);
const ADMIN = "boss";
const PATIENCE_MS = 20_000;
const HEALTH_EVERY_MS = 250;
const HEALTH_PATIENCE_MS = 2000;

/** Gives what `look` first finds. `what` completes "Waited in vain for". */
export async function eventually<T>(what: string | (() => string), look: () => T | Promise<T>, everyMs = 25) {
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await pause(everyMs)) {
    const found = await look();
    if (found) return found;
  }
  throw new Error(`Waited in vain for ${typeof what === "string" ? what : what()}`);
}

export class Scene {
  readonly cluster: Cluster;
  readonly #store: Store;
  /** What the commands use, without the second that each takes to start. */
  readonly #administration: Administration;
  readonly #unused = new Set(USERS);
  /** The status of each node's /readyz, or 0 for no answer. */
  readonly #health = new Map<ClusterNode, number>();
  #rooms = 0;
  #turn = 0;
  #isOpen = true;

  static async open() {
    const cluster = await Cluster.start({ nodes: 3 });
    try {
      await cluster.addUsers(USERS);
      await cluster.command("user", "add", ADMIN, "--admin", "--password", passwordOf(ADMIN));
      const scene = new Scene(cluster, await openStore({ data: ".", database: cluster.postgres.url }));
      for (const node of scene.nodes) void scene.#watchHealth(node);
      return scene;
    } catch (error) {
      await cluster.close();
      throw error;
    }
  }

  private constructor(cluster: Cluster, store: Store) {
    this.cluster = cluster;
    this.#store = store;
    this.#administration = new Administration(store, { domain: DOMAIN });
  }

  get nodes() {
    return this.cluster.nodes;
  }

  /** Counts round the nodes. */
  after(node: ClusterNode, steps = 1) {
    return this.nodes[(this.nodes.indexOf(node) + steps) % this.nodes.length]!;
  }

  at(address: string | undefined) {
    return this.nodes.find((node) => node.address === address);
  }

  answers(node: ClusterNode) {
    return this.#health.get(node) !== 0;
  }

  isReady(node: ClusterNode) {
    return this.#health.get(node) === 200;
  }

  readyNodeOtherThan(node: ClusterNode) {
    const ready = this.nodes.filter((other) => other !== node && this.isReady(other));
    return ready[this.#turn++ % ready.length];
  }

  /** Undoes whatever a scenario has left, and waits until each node has about its share. */
  async mend() {
    for (const node of this.nodes) {
      node.reconnect();
      node.resume();
      if (node.pid === undefined) await node.start();
    }
    await eventually("every node to be ready", () => this.nodes.every((node) => this.isReady(node)));
    await this.#evened();
  }

  async ownerOf(name: string) {
    return (await this.cluster.owners())[partitionOf(name)];
  }

  /** A user whom no scenario has had, for each of these owners. */
  async usersOf<const T extends readonly ClusterNode[]>(...nodes: T) {
    const owners = await this.cluster.owners();
    const users = nodes.map((node) => {
      const user = [...this.#unused].find((name) => owners[partitionOf(name)] === node);
      if (user === undefined) throw new Error(`No user is left at ${node.name}`);
      this.#unused.delete(user);
      return user;
    });
    return users as { [K in keyof T]: string };
  }

  /** Makes a standing room that this node owns. */
  async roomOf(node: ClusterNode) {
    const owners = await this.cluster.owners();
    if (!owners.includes(node)) throw new Error(`${node.name} owns nothing`);
    let name;
    do name = `room${++this.#rooms}`;
    while (owners[partitionOf(name)] !== node);
    await this.#administration.addRoom({ name });
    return name;
  }

  async signIn(node: ClusterNode, username: string): Promise<string> {
    return (await this.api(node, "", "POST", "/session", { username, password: passwordOf(username) })).token;
  }

  async admin(node: ClusterNode, method: string, path: string, body?: unknown) {
    return this.api(node, await this.signIn(node, ADMIN), method, `/admin${path}`, body);
  }

  /** Rejects unless it succeeds. */
  async api(node: ClusterNode, token: string, method: string, path: string, body?: unknown) {
    const content = body === undefined ? {} : { "content-type": "application/json" };
    const response = await fetch(`${node.url}/api${path}`, {
      method,
      headers: { authorization: `Bearer ${token}`, connection: "close", ...content },
      signal: AbortSignal.timeout(PATIENCE_MS),
      ...(body !== undefined && { body: JSON.stringify(body) }),
    });
    const text = await response.text();
    if (!response.ok) throw new Error(`${method} ${path} at ${node.name} got ${response.status} ${text}`);
    return text === "" ? undefined : JSON.parse(text);
  }

  async close() {
    this.#isOpen = false;
    try {
      await this.#store.close();
    } finally {
      await this.cluster.close();
    }
  }

  async #evened() {
    const least = Math.floor(ALL_PARTITIONS.length / this.nodes.length);
    let shares: number[] = [];
    const isEven = async () => {
      const owners = await this.cluster.owners();
      shares = this.nodes.map((node) => owners.filter((owner) => owner === node).length);
      return !owners.includes(undefined) && shares.every((share) => share >= least);
    };
    await eventually(() => `even shares of the partitions, and not ${shares.join(", ")}`, isEven, 200);
  }

  async #watchHealth(node: ClusterNode) {
    while (this.#isOpen) {
      this.#health.set(node, await node.readiness(HEALTH_PATIENCE_MS));
      await pause(HEALTH_EVERY_MS);
    }
  }
}
