import { batch, computed, signal } from "@preact/signals";
import type { Api, Outcome } from "../account/api.ts";
import { faultsIn, forwardsIn, type Field, type Reach } from "../rules/faults.ts";
import { targetIn } from "../rules/party.ts";
import { readRules } from "../rules/read.ts";
import { NO_RULES, type Owner, type Rules } from "../rules/rules.ts";
import { writeRules } from "../rules/write.ts";
import type { Phrase } from "../text/index.ts";

type Failure = Extract<Outcome<unknown>, { ok: false }>;

/** A stored script that the user has to see before anything replaces it. */
export interface Obstacle {
  readonly script: string;
  /** `foreign` was not written by this editor; `changed` was stored while the user was editing. */
  readonly why: "foreign" | "changed";
}

/** The user's call rules: those that are stored, and the draft, which outlasts its dialog. */
export class RulesEditor {
  /** Absent until the script has been loaded, and while it is foreign. */
  readonly draft = signal<Rules | undefined>(undefined);
  readonly obstacle = signal<Obstacle | undefined>(undefined);
  readonly problem = signal<Phrase | undefined>(undefined);
  readonly progress = signal<"saving" | "saved" | undefined>(undefined);
  /** Saving will replace a script that this editor did not write. */
  readonly replacesForeign = computed(() => this.#stored.value === undefined);
  readonly isChanged = computed(() => {
    const draft = this.draft.value;
    return draft !== undefined && JSON.stringify(draft) !== JSON.stringify(this.#stored.value);
  });
  /** Empty until a save has been tried, so that nobody is corrected while they first type. */
  readonly faults = computed<ReadonlyMap<Field, Phrase>>(() => {
    const [draft, reach] = [this.draft.value, this.#reach.value];
    return draft === undefined || reach === undefined ? new Map() : faultsIn(draft, this.#owner, reach);
  });
  readonly #api: Api;
  readonly #owner: Owner;
  /** The stored script as the user last saw it. */
  readonly #script = signal<string | null>(null);
  readonly #stored = computed(() => readRules(this.#script.value, this.#owner));
  readonly #reach = signal<Reach | undefined>(undefined);

  constructor(api: Api, owner: Owner) {
    this.#api = api;
    this.#owner = owner;
  }

  /** Leaves unsaved changes alone. */
  async load(): Promise<void> {
    if (this.isChanged.peek()) return;
    this.progress.value = undefined;
    const script = await this.#api.script();
    if (this.isChanged.peek() || this.progress.peek() !== undefined) return;
    if (script.ok) this.#adopt(script.value);
    else this.#fail(script);
  }

  edit(changes: Partial<Rules>): void {
    batch(() => {
      this.draft.value = { ...(this.draft.peek() ?? NO_RULES), ...changes };
      if (this.progress.peek() === "saved") this.progress.value = undefined;
    });
  }

  discard(): void {
    this.#adopt(this.obstacle.peek()?.script ?? this.#script.peek());
  }

  /** The user has seen the obstacle and wants it replaced: by their draft now, or by the one that they will make. */
  async overrule(): Promise<void> {
    const obstacle = this.obstacle.peek();
    if (obstacle === undefined) return;
    batch(() => {
      this.#script.value = obstacle.script;
      this.obstacle.value = undefined;
      this.edit({});
    });
    if (obstacle.why === "changed") await this.save();
  }

  async save(): Promise<void> {
    const draft = this.draft.peek();
    if (draft === undefined || this.progress.peek() === "saving") return;
    this.problem.value = undefined;
    this.progress.value = "saving";
    const isSaved = (await this.#isSound(draft)) && (await this.#isUnopposed()) && (await this.#store(draft));
    this.progress.value = isSaved && !this.isChanged.peek() ? "saved" : undefined;
  }

  async #isSound(draft: Rules): Promise<boolean> {
    const targets = forwardsIn(draft).flatMap(([, to]) => targetIn(to, this.#owner.domain) ?? []);
    const strangers = new Set(targets.filter(({ kind }) => kind !== "address").map(({ value }) => value));
    const searches = [...strangers].map((name) => this.#api.search(name));
    const [session, ...lists] = await Promise.all([this.#api.session(), this.#api.rooms(), ...searches]);
    if (!session.ok) return this.#fail(session);
    for (const list of lists) {
      if (!list.ok) return this.#fail(list);
      for (const { name } of list.value) strangers.delete(name);
    }
    const reach = { mayCallOut: session.value.user.mayCallOut, strangers };
    this.#reach.value = reach;
    return faultsIn(draft, this.#owner, reach).size === 0;
  }

  /** A phone, a command or another tab may have stored a script since this one was loaded. */
  async #isUnopposed(): Promise<boolean> {
    const present = await this.#api.script();
    if (!present.ok) return this.#fail(present);
    if (present.value === null || present.value === this.#script.peek()) return true;
    this.obstacle.value = { script: present.value, why: "changed" };
    return false;
  }

  async #store(draft: Rules): Promise<boolean> {
    const script = writeRules(draft, this.#owner);
    const outcome = await this.#api.storeScript(script);
    if (!outcome.ok) return this.#fail(outcome);
    // What was typed while the request was under way stays in the draft.
    if (draft === this.draft.peek()) this.#adopt(script);
    else this.#script.value = script;
    return true;
  }

  #adopt(script: string | null): void {
    batch(() => {
      this.#script.value = script;
      const rules = this.#stored.value;
      this.draft.value = rules;
      this.obstacle.value = script !== null && rules === undefined ? { script, why: "foreign" } : undefined;
      this.problem.value = undefined;
      this.#reach.value = undefined;
    });
  }

  #fail({ status, cause }: Failure): false {
    this.problem.value = (text) => (status === 0 ? text.unreachable : text.refused(cause));
    return false;
  }
}
