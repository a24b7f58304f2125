import { isIP } from "node:net";
import { parseAddress } from "../message/address.ts";
import { formatHostPort, type SipUri } from "../message/uri.ts";
import type { Flow, LocalEnd, Protocol, Transport } from "../transport/flow.ts";

/** A Contact of ours, cut around its host and port. */
interface Shape {
  readonly before: string;
  readonly after: string;
  readonly host: string;
  readonly protocol: Protocol;
  /** Where it was last asked for, and what it then became. */
  place?: LocalEnd;
  moved: string;
}

const MOST_SHAPES = 1000;
const AROUND_PLACE = /^([^<]*<sips?:(?:[^@>]*@)?)[^;?>]+(.*)$/is;

function protocolOf({ scheme, parameters }: SipUri): Protocol {
  const transport = parameters.get("transport")?.toLowerCase();
  if (transport === "ws") return "WS";
  if (transport === "tls" || scheme === "sips") return "TLS";
  return transport === "tcp" ? "TCP" : "UDP";
}

/** A Contact without a port names the domain, which is no place of ours. */
function shapeOf(contact: string): Shape | undefined {
  const uri = parseAddress(contact)?.sip;
  const [, before, after] = AROUND_PLACE.exec(contact) ?? [];
  if (uri?.port === undefined || before === undefined || after === undefined) return undefined;
  return { before, after, host: uri.host, protocol: protocolOf(uri), moved: contact };
}

/** Keeps our Contacts pointing at us. Most dialogs have one of a few, so each is read once. */
export class OwnContacts {
  readonly #transport: Pick<Transport, "localEnd">;
  readonly #shapes = new Map<string, Shape | undefined>();

  constructor(transport: Pick<Transport, "localEnd">) {
    this.#transport = transport;
  }

  /** `contact`, with the host and port at which the peer of this flow now reaches us. */
  current(contact: string, flow: Flow): string {
    const shape = this.#shapeOf(contact);
    if (shape === undefined) return contact;
    // The peer may have changed to another transport, whose port is not the one for this Contact.
    const fits = flow.protocol === shape.protocol || (flow.protocol === "WSS" && shape.protocol === "WS");
    const place = this.#transport.localEnd(fits ? flow : { ...flow, protocol: shape.protocol, connection: "" });
    // A WebSocket that has closed has no port, and a name still leads to us when our address changes.
    if (place.port === 0 || (isIP(shape.host) === 0 && isIP(place.address) !== 0)) return contact;
    if (place.address !== shape.place?.address || place.port !== shape.place.port) {
      shape.place = place;
      shape.moved = shape.before + formatHostPort(place.address, place.port) + shape.after;
    }
    return shape.moved;
  }

  #shapeOf(contact: string): Shape | undefined {
    if (!this.#shapes.has(contact)) {
      if (this.#shapes.size >= MOST_SHAPES) this.#shapes.clear();
      this.#shapes.set(contact, shapeOf(contact));
    }
    return this.#shapes.get(contact);
  }
}
