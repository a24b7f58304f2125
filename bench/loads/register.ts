import { DOMAIN } from "../../test/support/server-process.ts";
import type { Load } from "../trial.ts";
import { inTurn, pace, SET_UP_PACE } from "./pace.ts";
import type { Leg, Port } from "./port.ts";
import { contactOf, content } from "./text.ts";

const WINDOW = 200;

/** Users with one binding each, which they refresh in turn under one Call-ID (RFC 3261 §10.2.4). */
export class Registrations {
  readonly #port: Port;
  readonly #legs: Leg[] = [];

  constructor(port: Port) {
    this.#port = port;
  }

  async add(users: readonly string[]): Promise<void> {
    const port = this.#port;
    const legs = users.map((user) => port.leg(user, user));
    const turns = inTurn(legs);
    await pace({ ...SET_UP_PACE, count: legs.length, signal: port.signal }, () => this.#register(turns.next().value));
    for (const leg of legs) this.#legs.push(leg);
  }

  /** An operation is REGISTER, 401, REGISTER, 200. */
  refreshes(perSecond: number): Load {
    const turns = inTurn(this.#legs);
    const { signal } = this.#port;
    return {
      run: async (seconds) => {
        const count = seconds * perSecond;
        await pace({ count, perSecond, window: WINDOW, signal }, () => this.#register(turns.next().value));
        return { operations: count };
      },
    };
  }

  refreshOne(): Promise<void> {
    return this.#register(inTurn(this.#legs).next().value);
  }

  async #register(leg: Leg): Promise<void> {
    const contact = this.#port.contactOf(leg.user);
    const rest = `Contact: ${contact}\r\nExpires: 3600\r\n${content()}`;
    const reply = await this.#port.authenticated(leg, { method: "REGISTER", uri: `sip:${DOMAIN}`, rest });
    if (contactOf(reply)?.startsWith(contact) !== true) throw new Error(`The 200 to ${leg.user} lacks its binding`);
  }
}
