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
import type { Bars } from "./bars.ts";
import { usesFlow, type Binding } from "./binding.ts";
import type { Location } from "./location.ts";
import { readRegisterBody, type RegisterBody } from "./register-body.ts";
import { applyRegistration, readRegistration, type Registration } from "./registration.ts";
import type { Scripts } from "./scripts.ts";

export interface RegistrarOptions {
  readonly endpoint: Endpoint;
  readonly domain: Domain;
  readonly location: Location;
  readonly bars: Bars;
  readonly scripts: Scripts;
  readonly account: (user: string) => { readonly admin: boolean } | undefined;
  readonly maxBytes: number;
  readonly expiry: ExpiryLimits;
  readonly maxContacts: number;
}

/** Serves REGISTER (RFC 3261 §10.3, RFC 3327 §5.3, RFC 5626 §6). */
export class Registrar {
  readonly #options: RegistrarOptions;
  #date = { second: NaN, field: ["Date", ""] as Field };

  constructor(options: RegistrarOptions) {
    this.#options = options;
  }

  async register(transaction: ServerTransaction, sender: string): Promise<void> {
    const { location, maxBytes, scripts } = this.#options;
    const user = this.#userIn(transaction, sender);
    if (user instanceof Refusal) return transaction.refuse(user);
    const body = location.turns.crowded(user) ?? readRegisterBody(transaction.request, maxBytes, scripts);
    if (body instanceof Refusal) return transaction.refuse(body);
    const registration = this.#read(transaction, body, user !== sender);
    if (registration instanceof Refusal) return transaction.refuse(registration);
    await location.turns.take(user, async () => {
      const bindings = registration.bindings.length > 0 ? this.#apply(user, registration) : undefined;
      if (bindings instanceof Refusal) return transaction.refuse(bindings);
      if (!(await this.#commit(user, bindings, body))) return transaction.refuse(NOT_STORED);
      this.#confirm(transaction, location.bindings(user), registration);
    });
  }

  /** Whose bindings the request is about (§10.3, steps 4 and 5). */
  #userIn({ request }: ServerTransaction, sender: string): string | Refusal {
    const { domain, account } = this.#options;
    const { sip } = request.to;
    if (sip === undefined) return new Refusal(400, "The To header of a REGISTER must be a SIP URI");
    if (!domain.includes(sip)) return new Refusal(404, `This registrar serves ${domain.name} only`);
    const user = domain.nameIn(sip);
    if (user === sender) return user;
    if (account(sender)?.admin !== true) return new Refusal(403, "You may register only your own address");
    return user !== undefined && account(user) !== undefined ? user : new Refusal(404, "No such user");
  }

  #read({ request, flow }: ServerTransaction, { codecs }: RegisterBody, thirdParty: boolean): Registration | Refusal {
    const { expiry, endpoint, maxContacts } = this.#options;
    // One request may remove all that there are and add as many again.
    if (request.contacts.length > 2 * maxContacts) return this.#tooMany();
    return readRegistration(
      request,
      { flow, codecs, thirdParty: thirdParty || undefined },
      expiry,
      endpoint.clock.now(),
    );
  }

  #apply(user: string, registration: Registration): readonly Binding[] | Refusal {
    const { location, bars, endpoint, maxContacts } = this.#options;
    const { bindings: wanted, at } = registration;
    const barred = wanted === "remove all" ? undefined : bars.refusalOf(user, wanted, at);
    if (barred !== undefined) return barred;
    const current = location.bindings(user);
    const bindings = applyRegistration(current, registration);
    if (bindings instanceof Refusal || bindings.length <= Math.max(maxContacts, current.length)) return bindings;
    // What a restart or a lost connection has left behind must not lock a live device out.
    const connected = bindings.filter((binding) => !usesFlow(binding) || endpoint.transport.isOpen(binding.flow));
    return connected.length <= maxContacts ? connected : this.#tooMany();
  }

  /** Writes that begin together share a commit, so the bindings and the script are both stored or neither is. */
  #commit(
    user: string,
    bindings: readonly Binding[] | undefined,
    { script }: RegisterBody,
  ): boolean | Promise<boolean> {
    const { location, scripts } = this.#options;
    const bound = bindings === undefined || location.replace(user, bindings);
    if (script === undefined) return bound;
    const stored = scripts.replace(user, script === "remove" ? undefined : script);
    return stored.then(async (done) => (await bound) && done);
  }

  #tooMany(): Refusal {
    return new Refusal(403, `A user may register at most ${this.#options.maxContacts} contacts`);
  }

  #confirm(transaction: ServerTransaction, bindings: readonly Binding[], registration: Registration): void {
    const { at, path } = registration;
    const fields = bindings.map(({ uri, parameters, expiresAt }): Field => {
      return ["Contact", `<${uri}>;expires=${secondsUntil(expiresAt, at)}${parameters}`];
    });
    const outbound = registration.bindings !== "remove all" && registration.bindings.some(({ regId }) => regId);
    if (outbound && transaction.request.headers.lists("supported", "outbound")) fields.push(["Require", "outbound"]);
    if (path !== undefined) fields.push(["Path", path.join(", ")]);
    fields.push(this.#dateAt(at));
    transaction.reply(200, fields);
  }

  #dateAt(at: number): Field {
    const second = Math.floor(at / 1000);
    if (second !== this.#date.second) this.#date = { second, field: ["Date", new Date(at).toUTCString()] };
    return this.#date.field;
  }
}
