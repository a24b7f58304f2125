import { once } from "node:events";
import { connect, createServer, type AddressInfo, type Socket } from "node:net";
import { setTimeout as pause } from "node:timers/promises";
import type { ClusterNode } from "../support/cluster/index.ts";

const HEALTH_EVERY_MS = 250;

/**
 * Passes each TCP connection to the web port of the first node whose /readyz is well, and never closes one itself.
 * It listens on loopback, where a browser grants its microphone without HTTPS.
 */
export class Balancer {
  /** In order of preference. */
  nodes: readonly ClusterNode[];
  readonly #unwell = new Set<ClusterNode>();
  readonly #sockets = new Set<Socket>();
  readonly #server = createServer({ noDelay: true }, (client) => this.#pass(client, this.nodes));

  static async open(nodes: readonly ClusterNode[]) {
    const balancer = new Balancer(nodes);
    await once(balancer.#server.listen(0, "127.0.0.1"), "listening");
    for (const node of nodes) void balancer.#watch(node);
    return balancer;
  }

  private constructor(nodes: readonly ClusterNode[]) {
    this.nodes = nodes;
  }

  get url() {
    return `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
  }

  close() {
    this.#server.close();
    for (const socket of this.#sockets) socket.destroy();
  }

  async #watch(node: ClusterNode) {
    for (; this.#server.listening; await pause(HEALTH_EVERY_MS)) {
      if ((await node.readiness()) === 200) this.#unwell.delete(node);
      else this.#unwell.add(node);
    }
  }

  #pass(client: Socket, untried: readonly ClusterNode[]) {
    const node = untried.find((one) => !this.#unwell.has(one)) ?? untried[0];
    if (node === undefined) return void client.destroy();
    const upstream = connect({ host: node.address, port: node.httpPort, noDelay: true });
    for (const socket of [client, upstream]) {
      this.#sockets.add(socket);
      socket.on("error", () => {}).on("close", () => this.#sockets.delete(socket));
    }
    const tryNext = () =>
      this.#pass(
        client,
        untried.filter((other) => other !== node),
      );
    upstream.once("error", tryNext).once("connect", () => {
      upstream.off("error", tryNext).on("close", () => client.end());
      client.on("close", () => upstream.destroy());
      client.pipe(upstream).pipe(client);
    });
  }
}
