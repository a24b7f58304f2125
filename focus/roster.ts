import {
  writeConferenceInfo,
  type ConferenceDescription,
  type ConferenceEndpoint,
  type ConferenceInfo,
  type ConferenceUser,
  type Feed,
} from "../sip/index.ts";

/** A user as the roster names them. */
export interface Member {
  readonly entity: string;
  readonly displayText: string;
}

interface Change {
  readonly member: Member;
  /** The last state of an endpoint that has left. */
  readonly departed?: ConferenceEndpoint;
}

type Rendering = (version: number) => string;

/** A subscriber further behind than this gets the full state. */
const LONGEST_LOG = 4096;

function isPresent({ status }: ConferenceEndpoint): boolean {
  return status === "connected" || status === "on-hold";
}

/**
 * Who is in a room, and the documents that tell subscribers (RFC 4575). Someone who leaves is shown as
 * disconnected, with the reason, in one document, and is deleted by the next.
 */
export class Roster {
  readonly #entity: string;
  readonly #description: ConferenceDescription;
  readonly #changed: () => void;
  readonly #users = new Map<string, { member: Member; endpoints: Map<string, ConferenceEndpoint> }>();
  /** The latest changes. The last is number `#revision`. */
  readonly #log: Change[] = [];
  #revision = 0;
  /** What has been rendered since the last change, for subscribers who are at the same point. */
  readonly #rendered = new Map<string, Rendering | undefined>();

  constructor(entity: string, description: ConferenceDescription, changed: () => void) {
    this.#entity = entity;
    this.#description = description;
    this.#changed = changed;
  }

  /** Adds an endpoint or replaces what is known of it. One that is disconnected is taken off. */
  show(member: Member, endpoint: ConferenceEndpoint): void {
    const user = this.#users.get(member.entity) ?? { member, endpoints: new Map<string, ConferenceEndpoint>() };
    if (JSON.stringify(user.endpoints.get(endpoint.entity)) === JSON.stringify(endpoint)) return;
    const departed = endpoint.status === "disconnected" ? endpoint : undefined;
    if (departed === undefined) user.endpoints.set(endpoint.entity, endpoint);
    else user.endpoints.delete(endpoint.entity);
    if (user.endpoints.size > 0) this.#users.set(member.entity, user);
    else this.#users.delete(member.entity);

    this.#revision++;
    if (this.#log.push({ member: user.member, departed }) > 2 * LONGEST_LOG) this.#log.splice(0, LONGEST_LOG);
    this.#rendered.clear();
    this.#changed();
  }

  feed(): Feed {
    // The subscriber's last document covered the changes after `before`, up to `told`.
    let before = this.#revision;
    let told = this.#revision;
    return {
      next: (full, version) => {
        const whole = full || before < this.#revision - this.#log.length;
        const key = whole ? "full" : `${before} ${told}`;
        if (!this.#rendered.has(key)) this.#rendered.set(key, whole ? this.#full() : this.#partial(before, told));
        before = whole ? this.#revision : told;
        told = this.#revision;
        const text = this.#rendered.get(key)?.(version);
        return text === undefined ? undefined : Buffer.from(text);
      },
    };
  }

  #full(): Rendering {
    const users = [...this.#users.values()].map(({ member }) => this.#user(member, []));
    return this.#render({ state: "full", description: this.#description, users });
  }

  #partial(before: number, told: number): Rendering | undefined {
    const first = this.#revision - this.#log.length;
    const touched = new Map<string, { member: Member; departed: ConferenceEndpoint[] }>();
    for (const [at, { member, departed }] of this.#log.slice(before - first).entries()) {
      const known = before + at < told;
      if (known && departed === undefined) continue;
      const entry = touched.get(member.entity) ?? { member, departed: [] };
      touched.set(member.entity, entry);
      if (!known && departed !== undefined) entry.departed.push(departed);
    }
    const users = [...touched.values()].map(({ member, departed }) => this.#user(member, departed));
    return users.length === 0 ? undefined : this.#render({ state: "partial", users });
  }

  #user(member: Member, departed: readonly ConferenceEndpoint[]): ConferenceUser {
    const endpoints = [...(this.#users.get(member.entity)?.endpoints.values() ?? []), ...departed];
    return endpoints.length === 0
      ? { entity: member.entity, state: "deleted" }
      : { ...member, state: "full", endpoints };
  }

  #render(info: Omit<ConferenceInfo, "entity">): Rendering {
    let userCount = 0;
    for (const { endpoints } of this.#users.values()) if ([...endpoints.values()].some(isPresent)) userCount++;
    return writeConferenceInfo({
      ...info,
      entity: this.#entity,
      conferenceState: { userCount, active: userCount > 0 },
    });
  }
}
