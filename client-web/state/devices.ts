import { signal } from "@preact/signals";
import { applyReginfo, readReginfo, REGINFO_TYPE, type Reginfo } from "../../sip/documents/index.ts";
import type { Api, Outcome } from "../account/api.ts";
import type { Cancel } from "../platform/timers.ts";
import type { Line } from "../signalling/line.ts";
import { Subscription } from "../signalling/subscription.ts";
import type { Phrase } from "../text/index.ts";
import { devicesAmong, type OwnDevice } from "./devices-list.ts";

/** The user's registered devices, from the `reg` event package (RFC 3680). Changes go by HTTP and return by it. */
export class Devices {
  /** Absent until the first document. */
  readonly list = signal<readonly OwnDevice[] | undefined>(undefined);
  readonly problem = signal<Phrase | undefined>(undefined);
  readonly #api: Api;
  readonly #line: Line;
  #known: Reginfo | undefined;
  /** Arrow keys on a menu make changes in quick succession, and the last must be the one that stays. */
  #queue: Promise<unknown> = Promise.resolve();

  constructor(api: Api, line: Line) {
    this.#api = api;
    this.#line = line;
  }

  /** Keeps the list up to date until it is cancelled. */
  watch(): Cancel {
    const line = this.#line;
    const subscription: Subscription = new Subscription(
      line,
      { target: line.uriOf(line.identity.user), event: "reg", accept: REGINFO_TYPE },
      {
        notified: (body, isFirst) => this.#apply(body, isFirst, subscription),
        refused: (status) => (this.problem.value = (text) => text.refused(String(status))),
      },
    );
    const stop = (): void => {
      removeEventListener("pagehide", stop);
      subscription.stop();
      this.list.value = undefined;
      this.problem.value = undefined;
    };
    addEventListener("pagehide", stop);
    return stop;
  }

  prioritise({ id }: OwnDevice, q: number): Promise<boolean> {
    return this.#change(() => this.#api.prioritiseDevice(id, q));
  }

  remove({ id }: OwnDevice): Promise<boolean> {
    return this.#change(() => this.#api.removeDevice(id));
  }

  async #change(request: () => Promise<Outcome<unknown>>): Promise<boolean> {
    const answered = this.#queue.then(request);
    this.#queue = answered;
    const outcome = await answered;
    // A device that has just gone leaves the list by itself.
    if (outcome.ok || outcome.status === 404) this.problem.value = undefined;
    else this.problem.value = (text) => (outcome.status === 0 ? text.unreachable : text.refused(outcome.cause));
    return outcome.ok;
  }

  #apply(body: Uint8Array, isFirst: boolean, subscription: Subscription): void {
    if (isFirst) this.#known = undefined;
    const document = readReginfo(body);
    if (!document.ok) return;
    const { outcome, reginfo } = applyReginfo(this.#known, document.value);
    if (outcome === "gap") void subscription.refresh();
    this.#known = reginfo;
    const contacts = reginfo.registrations.flatMap((registration) => registration.contacts);
    this.list.value = devicesAmong(contacts, this.#line.identity.tab);
  }
}
