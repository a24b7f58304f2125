import {
  writeConferenceInfo,
  type ConferenceDescription,
  type ConferenceEndpoint,
  type ConferenceInfo,
  type ConferenceState,
  type ConferenceUser,
  type Feed,
} from "../sip/index.ts";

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

type Rendering = (version: number) => string;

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
  readonly #users = new Map<string, { member: Member; endpoints: Map<string, Entry> }>();
  /** The users who have been shown what others were not. */
  readonly #privileged = new Set<string>();
  /** The latest changes. The last is number `#revision`. */
  readonly #log: Change[] = [];
  /** What has been rendered since the last change, for subscribers who are at the same point. */
  readonly #rendered = new Map<string, Rendering | undefined>();
  #description: ConferenceDescription;
  #state: ConferenceState = {};
  #revision = 0;
  #batches = 0;

  constructor(entity: string, description: ConferenceDescription, changed: () => void) {
    this.#entity = entity;
    this.#description = description;
    this.#changed = changed;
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
      if (--this.#batches === 0) this.#changed();
    }
  }

  /** `viewer` gives nothing for a subscriber who has lost the right, and who is then told no more. */
  feed(viewer: () => Viewer | undefined = () => ({ name: EVERYONE, isModerator: false })): Feed {
    // The subscriber's last document covered the changes after `before`, up to `told`.
    let before = this.#revision;
    let told = this.#revision;
    let wasModerator: boolean | undefined;
    return {
      next: (full, version) => {
        const { name, isModerator } = viewer() ?? {};
        if (name === undefined) return undefined;
        const view = isModerator === true ? MODERATORS : this.#privileged.has(name) ? name : EVERYONE;
        const whole = full || isModerator !== wasModerator || before < this.#revision - this.#log.length;
        const key = `${view} ${whole ? "full" : `${before} ${told}`}`;
        if (!this.#rendered.has(key))
          this.#rendered.set(key, whole ? this.#full(view) : this.#partial(view, before, told));
        const text = this.#rendered.get(key)?.(version);
        before = whole || text === undefined ? this.#revision : told;
        told = this.#revision;
        wasModerator = isModerator;
        return text === undefined ? undefined : Buffer.from(text);
      },
    };
  }

  #note(change: Change): void {
    this.#revision++;
    if (this.#log.push(change) > 2 * LONGEST_LOG) this.#log.splice(0, LONGEST_LOG);
    this.#rendered.clear();
    if (this.#batches === 0) this.#changed();
  }

  #full(view: string): Rendering {
    const users = [...this.#users.values()].map(({ member }) => this.#user(view, member, []));
    return this.#render({ state: "full", description: this.#description, users });
  }

  #partial(view: string, before: number, told: number): Rendering | undefined {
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
    if (users.length > 0) return this.#render({ state: "partial", description, users });
    return description && this.#render({ state: "partial", description });
  }

  #user(view: string, member: Member, departed: readonly ConferenceEndpoint[]): ConferenceUser {
    const user = this.#users.get(member.entity);
    const entries = [...(user?.endpoints.values() ?? [])].filter(({ audience }) => sees(view, audience));
    const endpoints = [...entries.map(({ endpoint }) => endpoint), ...departed];
    return endpoints.length === 0
      ? { entity: member.entity, state: "deleted" }
      : { ...(user?.member ?? member), state: "full", endpoints };
  }

  #render(info: Omit<ConferenceInfo, "entity">): Rendering {
    let userCount = 0;
    for (const { endpoints } of this.#users.values()) if ([...endpoints.values()].some(isPresent)) userCount++;
    return writeConferenceInfo({
      ...info,
      entity: this.#entity,
      conferenceState: { userCount, active: userCount > 0, ...this.#state },
    });
  }
}
