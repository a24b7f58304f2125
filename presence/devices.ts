import {
  committed,
  detached,
  unquote,
  type Flow,
  type PresenceDocument,
  type RecordStore,
  type ServerTransaction,
} from "../sip/index.ts";

/** What presence needs of a binding. */
export interface Registration {
  readonly uri: string;
  readonly callId: string;
  readonly instance?: string;
  readonly flow: Flow;
  /** Someone else registered it, so `flow` is not the device's. */
  readonly thirdParty?: true;
}

/** The device that a publication came from. */
export interface Origin {
  /** It is any registration that has one of these: a flow, a contact, an instance or a Call-ID. */
  readonly names: readonly string[];
  /** It has published while registered. */
  readonly registered: boolean;
}

export interface Published {
  readonly document: PresenceDocument;
  readonly origin?: Origin | undefined;
}

const KEY = "";
const LONGEST_NAME = 256;

function flowName({ protocol, address, port }: Flow): string {
  return `${protocol} ${address} ${port}`;
}

function usable(names: readonly (string | undefined)[]): string[] {
  const given = names.filter((name): name is string => Boolean(name));
  return given.map((name) => unquote(name).slice(0, LONGEST_NAME));
}

function namesOf({ uri, callId, instance, flow, thirdParty }: Registration): string[] {
  return usable(thirdParty ? [uri] : [flowName(flow), uri, instance, callId]);
}

function share(names: readonly string[], origin: Origin | undefined): boolean {
  return names.some((name) => origin?.names.includes(name));
}

export function fromSameDevice(a: Published, b: Published): boolean {
  return share(a.origin?.names ?? [], b.origin);
}

/** Which of a user's registered devices speak for themselves, and which are online just by being registered. */
export class Devices {
  readonly #store: RecordStore<readonly string[]>;
  readonly #registrations: (user: string) => readonly Registration[];
  /** The Call-IDs of registrations whose publication has ended. A phone takes a new one when it starts (RFC 3261 §10.2). */
  readonly #withdrawn = new Map<string, readonly string[]>();

  constructor(store: RecordStore<readonly string[]>, registrations: (user: string) => readonly Registration[]) {
    this.#store = store;
    this.#registrations = registrations;
  }

  async restore(): Promise<void> {
    for (const { address, record } of await this.#store.load()) {
      this.#withdrawn.set(address, record);
      this.prune(address);
    }
  }

  /**
   * It takes the names of its registration too, by which it is still known after it has moved to another flow. While
   * the names stay the same, so does their array.
   */
  originOf(user: string, { request, flow }: ServerTransaction, earlier: Origin | undefined): Origin {
    const [contact] = request.contacts;
    const names = usable([flowName(flow), contact?.uri, contact?.parameters.get("+sip.instance")]);
    const own = this.#matching(user, { names: [...names, ...(earlier?.names ?? [])], registered: false });
    const registered = own.length > 0 || earlier?.registered === true;
    for (const registration of own) names.push(...namesOf(registration));
    const distinct = names.filter((name, at) => names.indexOf(name) === at);
    const isSame =
      earlier?.names.length === distinct.length && distinct.every((name, at) => name === earlier.names[at]);
    return { names: isSame ? earlier.names : distinct.map(detached), registered };
  }

  isRegistered(user: string, { origin }: Published): boolean {
    return this.#matching(user, origin).length > 0;
  }

  /** Whether some phone is registered that has never said whether it is open. */
  hasSilent(user: string, stated: readonly Published[]): boolean {
    const withdrawn = this.#withdrawn.get(user) ?? [];
    return this.#registrations(user).some((registration) => {
      if (!/^sips?:/i.test(registration.uri) || withdrawn.includes(registration.callId)) return false;
      return !stated.some(({ origin }) => share(namesOf(registration), origin));
    });
  }

  /** A publication is ending. Rejects if that cannot be stored. */
  async withdrew(user: string, { document, origin }: Published): Promise<void> {
    const own = document.tuples.length === 0 ? [] : this.#matching(user, origin);
    const callIds = new Set([...(this.#withdrawn.get(user) ?? []), ...own.map(({ callId }) => callId)]);
    if (own.length > 0) await this.#set(user, [...callIds]);
  }

  /** Forgets the registrations that have ended. */
  prune(user: string): void {
    const withdrawn = this.#withdrawn.get(user);
    if (withdrawn === undefined) return;
    const live = this.#registrations(user).map(({ callId }) => callId);
    const kept = withdrawn.filter((callId) => live.includes(callId));
    if (kept.length < withdrawn.length) void committed(this.#set(user, kept));
  }

  #matching(user: string, origin: Origin | undefined): Registration[] {
    return this.#registrations(user).filter((registration) => share(namesOf(registration), origin));
  }

  #set(user: string, callIds: readonly string[]): Promise<void> {
    if (callIds.length === 0) this.#withdrawn.delete(user);
    else this.#withdrawn.set(user, callIds);
    return callIds.length === 0 ? this.#store.delete(user, KEY) : this.#store.put(user, KEY, callIds);
  }
}
