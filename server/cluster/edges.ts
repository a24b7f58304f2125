import type { Clock, Flow, Hop, LocalEnd, Receiver, Refusal, Transport } from "../../sip/index.ts";
import { isResponse } from "./addressing.ts";
import type { Bulletin, Bulletins } from "./bulletin.ts";
import { Fence } from "./fence.ts";
import type { Voice } from "./letters.ts";
import type { Member, Membership } from "./membership.ts";
import { NodeBoard } from "./node-board.ts";
import type { Post } from "./post.ts";

export interface EdgesOptions {
  readonly clock: Clock;
  readonly sockets: Transport;
  readonly membership: Membership;
  readonly post: Post;
  readonly bulletins: Bulletins;
}

interface Connection {
  readonly flow: Flow;
  readonly end: LocalEnd;
}

/**
 * The sockets of all nodes as one transport. A flow's `edge` names the node that its peer talks to, and what is sent
 * on it leaves from there, so that it passes the peer's NAT. A datagram whose edge has gone leaves from here.
 */
export class Edges implements Transport {
  readonly #options: EdgesOptions;
  readonly #sockets: Transport;
  readonly #name: string;
  /** Each node's board lists its open connections. */
  readonly #bulletin: Bulletin<Connection>;
  readonly #board: NodeBoard<Connection>;
  readonly #connections = new Map<string, Connection>();
  /** Whom each connection's edge has been told of. */
  readonly #vouched = new WeakMap<Connection, "someone" | "a user">();
  /** The latest epoch in which each partition has sent something by our sockets. */
  readonly #epochs = new Map<number, number>();
  #others = new Map<string, Member>();
  /** What reached us before a pause must not leave after it, if other nodes have spoken to the peer meanwhile. */
  #fence: Fence | undefined;
  #receiver: Receiver | undefined;

  constructor(options: EdgesOptions) {
    const { sockets, post, bulletins, membership } = options;
    this.#options = options;
    this.#sockets = sockets;
    this.#name = membership.self.name;
    this.#bulletin = bulletins.add<Connection>("connections", (id, connection, old) => {
      if (connection !== undefined) return void this.#connections.set(id, connection);
      this.#connections.delete(id);
      if (old !== undefined) this.#receiver?.closed(old.flow);
    });
    this.#board = new NodeBoard(this.#bulletin);
    post.on("send", ({ flow, voice }, _from, body) => {
      if (body === undefined) return;
      if (this.#fence?.isOpen === true) this.#leave(flow, body, voice);
      else this.#fence?.hold(() => this.#leave(flow, body, voice));
    });
    post.on("dismiss", ({ flow, cause }) => sockets.dismiss?.(flow, cause));
    post.on("vouch", ({ flow, user }) => {
      if (sockets.vouch?.(flow, user) === false) sockets.dismiss?.(flow, "Too many connections of this user");
    });
  }

  attach(receiver: Receiver): void {
    this.#receiver = receiver;
    this.#sockets.attach({
      receive: (data: Buffer, flow: Flow, fault?: Refusal) => receiver.receive(data, this.#adopt(flow), fault),
      closed: ({ connection = "" }) => this.#board.set(connection, undefined),
    });
  }

  /** Takes in the membership. True if some peers now reach us at another place. */
  follow(went: readonly string[]): boolean {
    const { clock, membership, post } = this.#options;
    const before = this.#serving();
    this.#others = new Map(membership.members.filter(({ id }) => id !== post.id).map((one) => [one.name, one]));
    for (const id of went) this.#bulletin.drop(id);
    if (this.#board.id !== post.id) {
      // The others have dropped whatever rested on our connections, which their peers can learn in no other way.
      this.dismissAll("The server lost touch with its cluster");
      this.#board.openAs(post.id);
      this.#fence?.end();
      const { id } = post;
      this.#fence = new Fence(clock, () => membership.isCurrent && membership.self.id === id);
      this.#fence.open();
    }
    return this.#serving() !== before;
  }

  /** Closes this node's connections, so that their peers come back by another. */
  dismissAll(cause: string): void {
    const own = [...this.#board.entries.values()];
    for (const { flow } of own) this.#sockets.dismiss?.(flow, cause);
  }

  /** The node that holds a connection. */
  holderOf({ edge }: Flow): string | undefined {
    return edge === this.#name ? this.#options.post.id : this.#others.get(edge ?? "")?.id;
  }

  /** Once a later owner of the partition has been heard here, `voice` sends no request. Its responses are still true. */
  send(flow: Flow, data: Buffer, voice?: Voice): boolean {
    const edge = this.#others.get(flow.edge ?? "");
    if (edge === undefined) return this.#leave(flow, data, voice);
    // A failure is tried again where a time-out would end a subscription.
    if (!this.isOpen(flow) || !this.#options.post.reaches(edge.id)) return false;
    this.#options.post.send(edge.id, "send", { flow, voice }, data);
    return true;
  }

  isOpen(flow: Flow): boolean {
    if (flow.connection === undefined) return true;
    return this.#connections.has(flow.connection) && (flow.edge !== this.#name || this.#sockets.isOpen(flow));
  }

  async connect(hop: Hop, timeout: number, serverName?: string): Promise<Flow | undefined> {
    const flow = await this.#sockets.connect(hop, timeout, serverName);
    return flow && this.#adopt(flow);
  }

  /** An edge that is draining still carries datagrams, but they tell the peer to come here. */
  localEnd(flow: Flow): LocalEnd {
    const edge = this.#others.get(flow.edge ?? "");
    const connection = edge && this.#connections.get(flow.connection ?? "");
    const stated = edge?.draining === false ? edge.ends[flow.protocol] : undefined;
    return connection?.end ?? stated ?? this.#sockets.localEnd(flow);
  }

  vouch(flow: Flow, user?: string): boolean {
    const edge = this.#others.get(flow.edge ?? "");
    if (edge === undefined) return this.#sockets.vouch?.(flow, user) ?? true;
    const connection = this.#connections.get(flow.connection ?? "");
    const told = connection && this.#vouched.get(connection);
    if (connection === undefined || told === "a user" || (told !== undefined && user === undefined)) return true;
    this.#vouched.set(connection, user === undefined ? "someone" : "a user");
    this.#options.post.send(edge.id, "vouch", { flow, user });
    return true;
  }

  dismiss(flow: Flow, cause: string): void {
    this.#options.post.send(this.holderOf(flow) ?? "", "dismiss", { flow, cause });
  }

  hasLostEdge(flow: Flow): boolean {
    return flow.edge !== undefined && this.holderOf(flow) === undefined;
  }

  queueDelay(): number {
    return this.#sockets.queueDelay?.() ?? 0;
  }

  mayBeOwnService(hop: Hop): boolean {
    return this.#sockets.mayBeOwnService?.(hop) ?? false;
  }

  #serving(): string {
    const willing = [...this.#others.values()].filter(({ draining }) => !draining);
    return JSON.stringify(willing.map(({ name, ends }) => JSON.stringify([name, ends])).sort());
  }

  #leave(flow: Flow, data: Buffer, voice: Voice | undefined): boolean {
    if (voice !== undefined) {
      const latest = this.#epochs.get(voice.partition) ?? 0;
      if (voice.epoch < latest && !isResponse(data)) return false;
      if (voice.epoch > latest) this.#epochs.set(voice.partition, voice.epoch);
    }
    return this.#sockets.send(flow, data);
  }

  /** The others hear of a connection before they are passed anything that came on it. */
  #adopt(given: Flow): Flow {
    const { protocol, address, port, connection } = given;
    if (connection === undefined) return { protocol, address, port, edge: this.#name };
    const known = this.#connections.get(connection);
    if (known !== undefined) return known.flow;
    const flow = { protocol, address, port, connection, edge: this.#name };
    if (this.#sockets.isOpen(given)) this.#board.set(connection, { flow, end: this.#sockets.localEnd(given) });
    return flow;
  }
}
