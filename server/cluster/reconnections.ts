import { deviceKeyOf, SetIndex, type Clock, type DeviceConnections, type Flow, type SipUri } from "../../sip/index.ts";
import type { Bulletin, Bulletins } from "./bulletin.ts";
import type { Edges } from "./edges.ts";
import type { Membership } from "./membership.ts";
import { NodeBoard } from "./node-board.ts";
import type { Post } from "./post.ts";

export interface SharedReconnectionsOptions {
  readonly clock: Clock;
  readonly membership: Membership;
  readonly post: Post;
  readonly bulletins: Bulletins;
  readonly edges: Edges;
}

interface Sighting {
  readonly flow: Flow;
  readonly at: number;
}

const MOST_DEVICES_PER_CONNECTION = 1000;

/** The connection, on any node, that each device last authenticated on. The node that holds it tells the others. */
export class SharedReconnections implements DeviceConnections {
  readonly #options: SharedReconnectionsOptions;
  readonly #bulletin: Bulletin<Sighting>;
  readonly #board: NodeBoard<Sighting>;
  /** By connection of ours. */
  readonly #keys = new SetIndex<string>();

  constructor(options: SharedReconnectionsOptions) {
    const { clock, post, bulletins, edges } = options;
    this.#options = options;
    this.#bulletin = bulletins.add("devices");
    this.#board = new NodeBoard(this.#bulletin);
    post.on("device", ({ flow, key }) => {
      const { connection = "" } = flow;
      if (!edges.isOpen(flow) || this.#keys.get(connection).size >= MOST_DEVICES_PER_CONNECTION) return;
      this.#keys.add(connection, key);
      this.#board.set(key, { flow, at: clock.now() });
    });
  }

  follow(went: readonly string[]): void {
    const { id } = this.#options.post;
    for (const other of went) this.#bulletin.drop(other);
    if (this.#board.id !== id) this.#board.openAs(id);
  }

  note(user: string, contact: SipUri, flow: Flow): void {
    const { post, edges } = this.#options;
    if (flow.connection === undefined || this.find(user, contact)?.connection === flow.connection) return;
    post.send(edges.holderOf(flow) ?? "", "device", { flow, key: deviceKeyOf(user, contact) });
  }

  find(user: string, contact: SipUri): Flow | undefined {
    const { membership, edges } = this.#options;
    const key = deviceKeyOf(user, contact);
    let latest: Sighting | undefined;
    for (const { id } of membership.members) {
      const sighting = this.#bulletin.get(id, key);
      if (sighting !== undefined && sighting.at >= (latest?.at ?? 0) && edges.isOpen(sighting.flow)) latest = sighting;
    }
    return latest?.flow;
  }

  closed(connection: string): void {
    for (const key of this.#keys.get(connection)) {
      this.#keys.delete(connection, key);
      if (this.#board.entries.get(key)?.flow.connection === connection) this.#board.set(key, undefined);
    }
  }
}
