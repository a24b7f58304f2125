import {
  writeConferenceInfo,
  type Clock,
  type ConferenceDescription,
  type ConferenceEndpoint,
  type ConferenceInfo,
  type ConferenceState,
  type ConferenceUser,
  type Feed,
} from "../sip/index.ts";
import { RosterPace } from "./roster-pace.ts";
import { writePages, type Page } from "./roster-pages.ts";

/** A user as the roster names them. */
export interface Member extends Pick<ConferenceUser, "roles" | "handRaised"> {
  readonly entity: string;
  readonly displayText: string;
}

/** An endpoint that has one is shown only to moderators, and to the user named. */
export interface Audience {
  readonly user?: string;
}

export interface Viewer {
  readonly name: string;
  readonly isModerator: boolean;
}

interface Entry {
  readonly endpoint: ConferenceEndpoint;
  readonly audience: Audience | undefined;
}

interface Change {
  /** Absent for a change to the room itself. */
  readonly member?: Member;
  readonly audience?: Audience | undefined;
  /** The last state of an endpoint that has left. */
  readonly departed?: ConferenceEndpoint | undefined;
}

type News = Omit<ConferenceInfo, "entity">;

/** Subscribers with the same view share their documents. Any other is the name of a user. */
const EVERYONE = "";
const MODERATORS = "*";

/** A subscriber further behind than this gets the full state. */
const LONGEST_LOG = 4096;

function isPresent({ endpoint: { status } }: Entry): boolean {
  return status === "connected" || status === "on-hold" || status === "muted-via-focus";
}

function sees(view: string, audience: Audience | undefined): boolean {
  return audience === undefined || view === MODERATORS || view === audience.user;
}

function same(one: unknown, other: unknown): boolean {
  return JSON.stringify(one) === JSON.stringify(other);
}

/**
 * Who is in a room, and the documents that tell subscribers (RFC 4575). Someone who leaves is shown as
 * disconnected, with the reason, in one document, and is deleted by the next.
 */
export class Roster {
  readonly #entity: string;
  readonly #changed: () => void;
  readonly #pace: RosterPace;
  readonly #users = new Map<string, { member: Member; endpoints: Map<string, Entry> }>();
  /** The users who have been shown what others were not. */
  readonly #privileged = new Set<string>();
  /** The latest changes. The last is number `#revision`. */
  readonly #log: Change[] = [];
  /** What has been rendered since the last change, for subscribers who are at the same point. */
  readonly #rendered = new Map<string, readonly Page[]>();
  #description: ConferenceDescription;
  #state: ConferenceState = {};
  #revision = 0;
  /** The revision at the last round of NOTIFYs. */
  #announced = 0;
  #lastDeparture = 0;
  #batches = 0;

  constructor(entity: string, description: ConferenceDescription, clock: Clock, changed: () => void) {
    this.#entity = entity;
    this.#description = description;
    this.#changed = changed;
    this.#pace = new RosterPace(clock, () => {
      this.#announced = this.#revision;
      changed();
    });
  }

  /** Adds an endpoint or replaces what is known of it. One that is disconnected is taken off. */
  show(member: Member, endpoint: ConferenceEndpoint, audience?: Audience): void {
    const endpoints = this.#users.get(member.entity)?.endpoints ?? new Map<string, Entry>();
    const known = this.#users.get(member.entity)?.member;
    // Two phones of one account may give it two names.
    const shown = { ...member, displayText: known?.displayText ?? member.displayText };
    if (same(known, shown) && same(endpoints.get(endpoint.entity), { endpoint, audience })) return;
    const departed = endpoint.status === "disconnected" ? endpoint : undefined;
    if (departed === undefined) endpoints.set(endpoint.entity, { endpoint, audience });
    else endpoints.delete(endpoint.entity);
    if (endpoints.size > 0) this.#users.set(member.entity, { member: shown, endpoints });
    else this.#users.delete(member.entity);
    if (audience?.user !== undefined) this.#privileged.add(audience.user);
    this.#note({ member: shown, audience, departed });
  }

  describe(subject: string | undefined, state: ConferenceState): void {
    if (subject === this.#description.subject && same(state, this.#state)) return;
    this.#description = { ...this.#description, subject };
    this.#state = state;
    this.#note({});
  }

  /** Tells subscribers of all these changes in one document. */
  together(changes: () => void): void {
    this.#batches++;
    try {
      changes();
    } finally {
      if (--this.#batches === 0) this.#announce();
    }
  }

  /** `viewer` gives nothing for a subscriber who has lost the right, and who is then told no more. */
  feed(viewer: () => Viewer | undefined = () => ({ name: EVERYONE, isModerator: false })): Feed {
    // The subscriber's last document covered the changes after `before`, up to `told`.
    let before = this.#revision;
    let told = this.#revision;
    let wasModerator: boolean | undefined;
    let pages: readonly Page[] = [];
    let open = false;
    return {
      next: (full, version, overUdp = false) => {
        const { name, isModerator } = viewer() ?? {};
        if (name === undefined) return undefined;
        const whole = full || isModerator !== wasModerator || before < this.#revision - this.#log.length;
        // Each answer to a NOTIFY asks for the next, and must not get ahead of the rounds.
        const early = open && this.#pace.waiting && told >= this.#announced;
        if (whole || (pages.length === 0 && !early)) {
          const view = isModerator === true ? MODERATORS : this.#privileged.has(name) ? name : EVERYONE;
          const key = `${view} ${overUdp} ${whole ? "full" : `${before} ${told}`}`;
          pages =
            this.#rendered.get(key) ??
            this.#render(whole ? this.#full(view) : this.#partial(view, before, told), overUdp);
          this.#rendered.set(key, pages);
          before = whole || pages.length === 0 || this.#lastDeparture <= told ? this.#revision : told;
          told = this.#revision;
          wasModerator = isModerator;
        }
        const [page, ...rest] = pages;
        pages = rest;
        return page && Buffer.from(page(version));
      },
      get unfinished() {
        return pages.length > 0;
      },
      opened: () => {
        open = true;
        this.#pace.subscribers++;
      },
      closed: () => {
        open = false;
        this.#pace.subscribers--;
      },
    };
  }

  /** Without a change to the roster, a subscriber may still have gained or lost a role. */
  #announce(): void {
    if (this.#announced < this.#revision) this.#pace.changed();
    else this.#changed();
  }

  #note(change: Change): void {
    this.#revision++;
    if (change.departed !== undefined) this.#lastDeparture = this.#revision;
    if (this.#log.push(change) > 2 * LONGEST_LOG) this.#log.splice(0, LONGEST_LOG);
    this.#rendered.clear();
    if (this.#batches === 0) this.#announce();
  }

  #full(view: string): News {
    const users = [...this.#users.values()].map(({ member }) => this.#user(view, member, []));
    return { state: "full", description: this.#description, users };
  }

  #partial(view: string, before: number, told: number): News | undefined {
    const first = this.#revision - this.#log.length;
    const touched = new Map<string, { member: Member; departed: ConferenceEndpoint[] }>();
    let description: ConferenceDescription | undefined;
    for (const [at, { member, audience, departed }] of this.#log.slice(before - first).entries()) {
      const known = before + at < told;
      if ((known && departed === undefined) || !sees(view, audience)) continue;
      if (member === undefined) {
        description = this.#description;
        continue;
      }
      const gone = touched.get(member.entity)?.departed ?? [];
      touched.set(member.entity, { member, departed: known || departed === undefined ? gone : [...gone, departed] });
    }
    const users = [...touched.values()].map(({ member, departed }) => this.#user(view, member, departed));
    if (users.length > 0) return { state: "partial", description, users };
    return description && { state: "partial", description };
  }

  #user(view: string, member: Member, departed: readonly ConferenceEndpoint[]): ConferenceUser {
    const user = this.#users.get(member.entity);
    const entries = [...(user?.endpoints.values() ?? [])].filter(({ audience }) => sees(view, audience));
    const endpoints = [...entries.map(({ endpoint }) => endpoint), ...departed];
    return endpoints.length === 0
      ? { entity: member.entity, state: "deleted" }
      : { ...(user?.member ?? member), state: "full", endpoints };
  }

  #render(news: News | undefined, overUdp: boolean): Page[] {
    if (news === undefined) return [];
    let userCount = 0;
    for (const { endpoints } of this.#users.values()) if ([...endpoints.values()].some(isPresent)) userCount++;
    const conferenceState = { userCount, active: userCount > 0, ...this.#state };
    const info = { ...news, entity: this.#entity, conferenceState };
    return overUdp ? writePages(info) : [writeConferenceInfo(info)];
  }
}
