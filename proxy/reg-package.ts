import {
  parseParameterized,
  Refusal,
  REGINFO_TYPE,
  writeReginfo,
  type Clock,
  type Domain,
  type EventPackage,
  type Feed,
  type ReginfoContact,
  type ReginfoRegistration,
} from "../sip/index.ts";
import type { Binding } from "./binding.ts";
import { ContactJournal, type ContactState } from "./contact-journal.ts";
import type { Removal } from "./location.ts";

export interface RegPackageOptions {
  readonly clock: Clock;
  readonly domain: Domain;
  readonly bindings: (user: string) => readonly Binding[];
  readonly account: (user: string) => { readonly admin: boolean } | undefined;
  /** The user's watchers have news. */
  readonly changed: (user: string) => void;
}

function contactOf({ id, binding, removal }: ContactState, now: number): ReginfoContact {
  const { uri, q, callId, cseq, boundAt, expiresAt, lastEvent, thirdParty } = binding;
  const secondsTo = (moment: number): number => Math.max(0, Math.ceil((moment - now) / 1000));
  const parameters = [...(parseParameterized(`contact${binding.parameters}`)?.parameters ?? [])];
  return {
    id,
    uri,
    state: removal === undefined ? "active" : "terminated",
    event: removal?.event ?? lastEvent ?? (thirdParty ? "created" : "registered"),
    durationRegistered: boundAt === undefined ? undefined : Math.floor(((removal?.at ?? now) - boundAt) / 1000),
    expires: removal === undefined ? secondsTo(expiresAt) : undefined,
    retryAfter: removal?.event === "probation" ? secondsTo(removal.retryAt) : undefined,
    q,
    callId,
    cseq,
    unknownParameters: parameters.filter(([name]) => name !== "q").map(([name, value]) => ({ name, value })),
  };
}

/** The `reg` event package (RFC 3680). */
export class RegPackage implements EventPackage {
  readonly name = "reg";
  readonly contentType = REGINFO_TYPE;
  /** A little longer than a registration (§4.4). */
  readonly defaultExpires = 3761;
  readonly #options: RegPackageOptions;
  /** Only feeds keep a journal alive, so a user whom nobody watches has none to keep up. */
  readonly #journals = new Map<string, WeakRef<ContactJournal>>();

  constructor(options: RegPackageOptions) {
    this.#options = options;
  }

  watch(user: string, subscriber: string): Feed | Refusal {
    const { account } = this.#options;
    if (subscriber !== user && account(subscriber)?.admin !== true) {
      return new Refusal(403, "Only the user and administrators may watch registrations");
    }
    return account(user) === undefined ? new Refusal(404, "No such user") : this.#feed(user, this.#journalOf(user));
  }

  record(user: string, bindings: readonly Binding[], cause: Removal): void {
    const journal = this.#journals.get(user)?.deref();
    if (journal === undefined) return void this.#journals.delete(user);
    journal.record(bindings, cause, this.#options.clock.now());
    this.#options.changed(user);
  }

  /** The binding that watchers know by this id. */
  bindingOf(user: string, id: string): Binding | undefined {
    return this.#journalOf(user).contacts.find((state) => state.id === id && state.removal === undefined)?.binding;
  }

  forget(user: string): void {
    this.#journals.delete(user);
  }

  #journalOf(user: string): ContactJournal {
    const known = this.#journals.get(user)?.deref();
    if (known !== undefined) return known;
    const { bindings, clock } = this.#options;
    const journal = new ContactJournal();
    journal.record(bindings(user), { event: "expired" }, clock.now());
    this.#journals.set(user, new WeakRef(journal));
    return journal;
  }

  #feed(user: string, journal: ContactJournal): Feed {
    const { clock, domain } = this.#options;
    let told = journal.revision;
    return {
      next(asked, version) {
        if (!asked && told === journal.revision) return undefined;
        const full = asked || !journal.reaches(told);
        const all = journal.contacts;
        const contacts = all
          .filter(({ revision, removal }) => revision > told || (full && removal === undefined))
          .map((state) => contactOf(state, clock.now()));
        told = journal.revision;
        // The step from terminated back to init is never reported (§4.7.1).
        const idle = contacts.length > 0 ? "terminated" : "init";
        const state = all.some(({ removal }) => removal === undefined) ? "active" : idle;
        const registrations: ReginfoRegistration[] = [{ aor: domain.uriOf(user), id: user, state, contacts }];
        // The notifier counts from 1, and this document from 0 (§5.1).
        return Buffer.from(writeReginfo({ version: version - 1, state: full ? "full" : "partial", registrations }));
      },
    };
  }
}
