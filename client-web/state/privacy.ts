import { computed, signal } from "@preact/signals";
import type { Handling, PrivacyRequest, PrivacyResponse, WatcherRuleRequest } from "../../server/web/contract.ts";
import type { Api, Outcome } from "../account/api.ts";
import { Alarm, backoff } from "../platform/timers.ts";
import type { Line } from "../signalling/line.ts";
import { publishRule } from "../signalling/pres-rules.ts";
import type { Phrase } from "../text/index.ts";
import { problemWith, type Directory } from "./directory.ts";

/** Who may see the user's status, as the server keeps it. Each change gives what went wrong, if anything did. */
export class Privacy {
  /** Absent until they have been loaded. */
  readonly settings = signal<PrivacyResponse | undefined>(undefined);
  /** By watcher. */
  readonly rules = computed<ReadonlyMap<string, Handling>>(
    () => new Map(this.settings.value?.watchers.map(({ name, handling }) => [name, handling])),
  );
  readonly #api: Api;
  readonly #line: Line;
  readonly #directory: Directory;
  readonly #retry = new Alarm();
  /** Each answer is all of the settings, so requests go one at a time, or older ones could replace newer. */
  #queue: Promise<unknown> = Promise.resolve();
  /** A load that has not been sent yet, and so will do for anyone who asks meanwhile. */
  #nextLoad: Promise<void> | undefined;
  #failures = 0;
  #isStopped = false;

  constructor(api: Api, line: Line, directory: Directory) {
    this.#api = api;
    this.#line = line;
    this.#directory = directory;
  }

  load(): Promise<void> {
    return (this.#nextLoad ??= this.#load());
  }

  async change(change: PrivacyRequest): Promise<Phrase | undefined> {
    return problemWith(await this.#adopt(() => this.#api.request("PATCH", "privacy", change)));
  }

  /** Without a handling, the watcher goes back under the default. */
  async rule(user: string, handling: Handling | undefined): Promise<Phrase | undefined> {
    const path = `privacy/watchers/${encodeURIComponent(user)}`;
    const body: WatcherRuleRequest | undefined = handling && { handling };
    return problemWith(await this.#adopt(() => this.#api.request(body ? "PUT" : "DELETE", path, body)), user);
  }

  async ruleAll(users: readonly string[], handling: Handling): Promise<Phrase | undefined> {
    const reply = await publishRule(this.#line, users, handling);
    await this.load();
    return reply.ok ? undefined : (text) => text.refused(reply.cause);
  }

  stop(): void {
    this.#isStopped = true;
    this.#retry.clear();
  }

  async #load(): Promise<void> {
    const outcome = await this.#adopt(() => {
      this.#nextLoad = undefined;
      return this.#api.request("GET", "privacy");
    });
    if (outcome.ok) this.#failures = 0;
    else if (!this.#isStopped) this.#retry.set(backoff(this.#failures++), () => void this.load());
  }

  #adopt(request: () => Promise<Outcome<PrivacyResponse>>): Promise<Outcome<unknown>> {
    const adopted = this.#queue.then(async () => {
      const outcome = await request();
      if (!outcome.ok) return outcome;
      this.#directory.learn(outcome.value.watchers);
      this.settings.value = outcome.value;
      return outcome;
    });
    this.#queue = adopted;
    return adopted;
  }
}
