import { committed, type Clock, type RecordStore } from "../../sip/index.ts";
import type { SignInRecord } from "./sign-ins.ts";

/** The one writer of some users' sign-ins, which any node may open, renew and close. */
export class SignInLedger {
  readonly #store: RecordStore<SignInRecord>;
  readonly #clock: Clock;
  readonly #open = new Set<string>();

  constructor(store: RecordStore<SignInRecord>, clock: Clock) {
    this.#store = store;
    this.#clock = clock;
  }

  async restore(): Promise<void> {
    for (const { address, key, record } of await this.#store.load()) {
      if (record.expiresAt > this.#clock.now()) this.#open.add(key);
      else void committed(this.#store.delete(address, key));
    }
  }

  async put(user: string, id: string, record: SignInRecord): Promise<void> {
    await this.#store.put(user, id, record);
    this.#open.add(id);
  }

  /** The node that asks may not have heard yet that another has closed it. */
  async renew(user: string, id: string, record: SignInRecord): Promise<void> {
    if (!this.#open.has(id)) throw new Error("The sign-in has been closed");
    await this.#store.put(user, id, record);
  }

  delete(user: string, id: string): Promise<void> {
    this.#open.delete(id);
    return this.#store.delete(user, id);
  }
}
