import { signal } from "@preact/signals";
import type { GuestInvitationResponse, GuestResponse } from "../../../server/web/contract.ts";
import { Api } from "../../account/api.ts";
import { Capture } from "../../media/capture.ts";
import { Stored } from "../../platform/stored.ts";
import { tabId } from "../../platform/tab.ts";
import { backoff, pause } from "../../platform/timers.ts";
import type { Phrase } from "../../text/index.ts";
import { problemWith } from "../directory.ts";
import type { Farewell } from "../farewell.ts";
import type { Departure } from "../meeting.ts";
import { explain } from "../refusal.ts";
import { Guest } from "./guest.ts";

export type Outcome = Exclude<Farewell, "moved"> | "left" | "invalid" | "lost";

export type VisitState =
  | { readonly kind: "opening"; readonly isUnreachable: boolean }
  | { readonly kind: "door" }
  | { readonly kind: "in"; readonly guest: Guest }
  | { readonly kind: "over"; readonly outcome: Outcome; readonly why?: Phrase };

/** What a reload must not lose. */
interface Kept {
  readonly token: string;
  readonly invitation?: GuestInvitationResponse;
  readonly name?: string;
  readonly pass?: GuestResponse;
  readonly isIn?: boolean;
  readonly isMuted?: boolean;
}

const stored = new Stored<Kept>("tab", "visit");

/** The page behind a guest link, from opening it to leaving. */
export class Visit {
  readonly state = signal<VisitState>({ kind: "opening", isUnreachable: false });
  readonly capture = new Capture();
  readonly #api: Api;
  #kept: Kept;
  #guest: Guest | undefined;

  constructor(token: string) {
    const kept = stored.read();
    this.#kept = kept?.token === token ? kept : { token };
    this.#api = new Api(token, () => undefined);
    addEventListener("pagehide", () => {
      this.#keep({ isMuted: !this.capture.wantsMicrophone.peek() });
      this.#guest?.meeting.abandon();
    });
    addEventListener("pageshow", ({ persisted }) => persisted && location.reload());
    void (this.#kept.isIn === true ? this.#return() : this.open());
  }

  get invitation(): GuestInvitationResponse | undefined {
    return this.#kept.invitation;
  }

  get name(): string {
    return this.#kept.name ?? "";
  }

  /** Shows the device check, if the link still holds. */
  async open(): Promise<void> {
    for (let failures = 0; ; failures++) {
      const answer = await this.#api.request<GuestInvitationResponse>("GET", "guest");
      if (answer.ok) this.#keep({ invitation: answer.value });
      // Someone who has been admitted may come back after the link has expired.
      const mayReturn = this.#kept.pass !== undefined && this.#hasExpired;
      if (!answer.ok && answer.status === 404 && !mayReturn) return this.#refuseLink();
      if (answer.ok || answer.status === 404) break;
      if (answer.status === 429) return this.#finish("lost", (text) => text.tooManyAttempts);
      this.state.value = { kind: "opening", isUnreachable: true };
      await pause(backoff(failures));
    }
    this.capture.open(false);
    this.state.value = { kind: "door" };
  }

  /** Gives what went wrong, if it is something to say at the door. */
  async knock(name: string): Promise<Phrase | undefined> {
    const known = name === this.#kept.name ? this.#kept.pass : undefined;
    if (known !== undefined) return this.#enter(known, () => this.knock(name));
    const issued = await this.#api.request<GuestResponse>("POST", "guest", { name });
    if (issued.ok) {
      this.#keep({ name, pass: issued.value });
      return this.#enter(issued.value, () => this.#refuseLink());
    }
    if (issued.status === 404) return this.#refuseLink();
    return issued.status === 400 ? (text): string => text.guest.badName : problemWith(issued);
  }

  get #hasExpired(): boolean {
    return Date.parse(this.invitation?.expiresAt ?? "") <= Date.now();
  }

  async #return(): Promise<void> {
    const { pass, isMuted } = this.#kept;
    if (pass === undefined) return this.open();
    this.capture.open(false);
    this.capture.wantsMicrophone.value = isMuted !== true;
    const problem = await this.#enter(pass, () => void this.open());
    if (problem !== undefined) this.#finish("lost", problem);
  }

  /** `stale` is what to do if the server no longer knows the pass. */
  async #enter(pass: GuestResponse, stale: () => Promise<Phrase | undefined> | undefined): Promise<Phrase | undefined> {
    const { name, capture } = this;
    const guest = new Guest({ name, pass, capture, tab: await tabId(), gone: (departure) => this.#gone(departure) });
    this.#guest = guest;
    const refusal = await guest.meeting.dial({ name: pass.room });
    if (refusal === undefined) {
      this.#keep({ isIn: true });
      return void (this.state.value = { kind: "in", guest });
    }
    guest.close();
    if (refusal.status === 401 || refusal.status === 407) {
      this.#keep({ pass: undefined, isIn: false });
      return stale();
    }
    if (refusal.admission === "locked") return this.#finish("locked");
    return refusal.status === 404 ? this.#finish("over") : explain(refusal, undefined);
  }

  #gone(departure: Departure | undefined): void {
    if (departure === undefined) return this.#finish("left");
    const { farewell, why } = departure;
    if (farewell === undefined || farewell === "moved") return this.#finish("lost", why);
    if (farewell === "revoked" || farewell === "expired") this.#keep({ pass: undefined });
    this.#finish(farewell);
  }

  /** The server answers alike for a link that has expired and for one that was revoked. */
  #refuseLink(): undefined {
    return this.#finish(this.#hasExpired ? "expired" : "invalid");
  }

  #finish(outcome: Outcome, why?: Phrase): undefined {
    this.#keep({ isIn: false });
    this.#guest?.close();
    this.#guest = undefined;
    this.capture.close();
    this.state.value = { kind: "over", outcome, why };
  }

  #keep(change: Partial<Kept>): void {
    stored.write((this.#kept = { ...this.#kept, ...change }));
  }
}
