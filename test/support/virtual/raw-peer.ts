import type { Flow, Protocol } from "../../../sip/index.ts";
import { Framer } from "../../../sip/transport/framer.ts";
import type { Host, Network } from "./network.ts";

/** A host with no SIP stack: it sends the bytes that it is given, and keeps what comes back. */
export class RawPeer {
  readonly host: Host;
  readonly heard: { at: number; text: string; flow: Flow }[] = [];
  /** On a stream: the other end could frame no more, and so has hung up. */
  broken = false;
  readonly #flow: Flow;
  readonly #framer: Framer | undefined;

  constructor(network: Network, other: Host, protocol: Protocol = "UDP", address = "203.0.113.1") {
    const host = (this.host = network.host(address));
    const flow = (this.#flow = host.open(protocol, other));
    host.attach({
      receive: (data, from) => this.heard.push({ at: network.clock.now(), text: data.toString(), flow: from }),
      closed: () => undefined,
    });
    // The network carries whole messages, so the other end's framing is done here.
    if (protocol !== "TCP" && protocol !== "TLS") return;
    this.#framer = new Framer(256 * 1024, {
      message: (data) => host.send(flow, data),
      ping: () => undefined,
      broken: (start, fault) => {
        this.broken = true;
        host.send(flow, start, fault);
      },
    });
  }

  get texts() {
    return this.heard.map(({ text }) => text);
  }

  /** Of the responses that it has heard. */
  get statuses() {
    return this.texts.filter((text) => text.startsWith("SIP/")).map((text) => Number(text.slice(8, 11)));
  }

  send(data: string | Buffer) {
    if (this.#framer) this.#framer.push(Buffer.from(data));
    else this.host.send(this.#flow, Buffer.from(data));
  }
}
