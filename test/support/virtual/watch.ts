import {
  applyConferenceInfo,
  readConferenceInfo,
  readPidf,
  statusOf,
  Subscriber,
  type KnownConference,
  type ParsedRequest,
  type Reply,
  type Request,
  type Result,
} from "../../../sip/index.ts";
import type { UserAgent } from "./user-agent.ts";

export function valueOf<T>(result: Result<T>): T {
  if (!result.ok) throw new Error(result.cause);
  return result.value;
}

/** Each state that a conference subscriber passes through. It throws at a gap in the versions. */
export function conferenceStates(bodies: readonly Uint8Array[]) {
  let known: KnownConference | undefined;
  return bodies.map((body) => {
    const update = applyConferenceInfo(known, valueOf(readConferenceInfo(body, {})));
    if (update.outcome !== "applied") throw new Error(`A conference document was ${update.outcome}`);
    return (known = update.conference);
  });
}

/** As in "ann connected, bo alerting". */
export function rosterLine({ users }: KnownConference) {
  const name = (entity: string) => /^sip:([^@]+)@/.exec(entity)?.[1];
  return users
    .flatMap(({ entity, endpoints = [] }) => endpoints.map(({ status }) => `${name(entity)} ${status}`))
    .join(", ");
}

/** A subscription, and all that it has been told. */
export class Watch {
  readonly subscriber: Subscriber;
  readonly notifies: ParsedRequest[] = [];
  readonly replies: Reply[] = [];
  ended: string | undefined;
  readonly #device: UserAgent;

  constructor(device: UserAgent, request: Request) {
    this.#device = device;
    this.subscriber = new Subscriber(device.dialogs, device.send, request, {
      replied: (reply) => this.replies.push(reply),
      notified: (notify) => this.notifies.push(notify),
      ended: (reason) => (this.ended = reason),
    });
  }

  async started() {
    const { clock } = this.#device;
    await clock.until(() => this.replies.length > 0 && (this.notifies.length > 0 || this.ended !== undefined));
    await clock.advance(50);
    return this;
  }

  get status() {
    return this.replies[0]?.status;
  }

  get bodies() {
    return this.notifies.map(({ body }) => body).filter((body) => body.length > 0);
  }

  get documents() {
    return this.bodies.map((body) => valueOf(readPidf(body, {})));
  }

  get statuses() {
    return this.documents.map(statusOf);
  }

  get conferenceDocuments() {
    return this.bodies.map((body) => valueOf(readConferenceInfo(body, {})));
  }

  get conference() {
    return conferenceStates(this.bodies).at(-1)!;
  }

  get rosters() {
    return conferenceStates(this.bodies).map(rosterLine);
  }

  get sipfrags() {
    return this.bodies.map((body) => Number(body.toString().split(" ")[1]));
  }

  get subscriptionStates() {
    return this.notifies.map(({ headers }) => headers.get("subscription-state"));
  }
}
