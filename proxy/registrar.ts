import {
  NOT_STORED,
  Refusal,
  secondsUntil,
  type Domain,
  type Endpoint,
  type ExpiryLimits,
  type Field,
  type ServerTransaction,
} from "../sip/index.ts";
import type { Binding } from "./binding.ts";
import type { Location } from "./location.ts";
import { applyRegistration, readRegistration, type Registration } from "./registration.ts";

export interface RegistrarOptions {
  readonly endpoint: Endpoint;
  readonly domain: Domain;
  readonly location: Location;
  readonly expiry: ExpiryLimits;
  readonly maxContacts: number;
}

/** Serves REGISTER (RFC 3261 §10.3, RFC 5626 §6). */
export class Registrar {
  readonly #options: RegistrarOptions;

  constructor(options: RegistrarOptions) {
    this.#options = options;
  }

  async register(transaction: ServerTransaction, user: string): Promise<void> {
    const { location } = this.#options;
    const registration = location.turns.crowded(user) ?? this.#read(transaction, user);
    if (registration instanceof Refusal) return transaction.refuse(registration);
    await location.turns.take(user, async () => {
      if (registration.bindings.length > 0) {
        const bindings = this.#apply(user, registration);
        if (bindings instanceof Refusal) return transaction.refuse(bindings);
        if (!(await location.replace(user, bindings))) return transaction.refuse(NOT_STORED);
      }
      this.#confirm(transaction, location.bindings(user), registration);
    });
  }

  #read({ request, flow }: ServerTransaction, user: string): Registration | Refusal {
    const { domain, expiry, endpoint, maxContacts } = this.#options;
    const { sip } = request.to;
    if (sip === undefined) return new Refusal(400, "The To header of a REGISTER must be a SIP URI");
    if (!domain.includes(sip)) return new Refusal(404, `This registrar serves ${domain.name} only`);
    if (domain.nameIn(sip) !== user) return new Refusal(403, "You may register only your own address");
    // One request may remove all that there are and add as many again.
    if (request.contacts.length > 2 * maxContacts) return this.#tooMany();
    return readRegistration(request, flow, expiry, endpoint.clock.now());
  }

  #apply(user: string, registration: Registration): Binding[] | Refusal {
    const { location, endpoint, maxContacts } = this.#options;
    const current = location.bindings(user);
    const bindings = applyRegistration(current, registration);
    if (bindings instanceof Refusal || bindings.length <= Math.max(maxContacts, current.length)) return bindings;
    // What a restart or a lost connection has left behind must not lock a live device out.
    const connected = bindings.filter(({ flow }) => endpoint.transport.isOpen(flow));
    return connected.length <= maxContacts ? connected : this.#tooMany();
  }

  #tooMany(): Refusal {
    return new Refusal(403, `A user may register at most ${this.#options.maxContacts} contacts`);
  }

  #confirm(transaction: ServerTransaction, bindings: readonly Binding[], registration: Registration): void {
    const { at } = registration;
    const fields = bindings.map(({ uri, parameters, expiresAt }): Field => {
      return ["Contact", `<${uri}>;expires=${secondsUntil(expiresAt, at)}${parameters}`];
    });
    const outbound = registration.bindings !== "remove all" && registration.bindings.some(({ regId }) => regId);
    if (outbound && transaction.request.headers.lists("supported", "outbound")) fields.push(["Require", "outbound"]);
    fields.push(["Date", new Date(at).toUTCString()]);
    transaction.reply(200, fields);
  }
}
