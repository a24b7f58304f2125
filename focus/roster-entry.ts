import { isWebSocket, type ConferenceEndpoint, type DisconnectionMethod, type EndpointStatus } from "../sip/index.ts";
import type { FocusContext } from "./context.ts";
import type { MediaLeg } from "./media/leg.ts";
import type { Occupant } from "./occupant.ts";
import { LONGEST_TEXT } from "./person.ts";
import type { Room } from "./room.ts";
import type { Audience } from "./roster.ts";

/** One call as the roster shows it. Only moderators see one that is `dialing-in`, which is waiting in the lobby. */
export class RosterEntry {
  readonly #context: FocusContext;
  readonly #room: Room;
  readonly #occupant: Occupant;
  readonly #leg: MediaLeg;
  /** Absent until it has been shown. */
  #status: EndpointStatus | undefined;
  joinedAt: number | undefined;

  constructor(context: FocusContext, room: Room, occupant: Occupant, leg: MediaLeg) {
    this.#context = context;
    this.#room = room;
    this.#occupant = occupant;
    this.#leg = leg;
  }

  show(status: EndpointStatus): void {
    const { present } = this.#occupant;
    this.#status = status;
    if (present) this.joinedAt ??= this.#now();
    const media = this.#leg.streams.map(({ id, kind, ssrc, content, direction }) => {
      return { id, type: kind, label: content, srcId: ssrc?.toString(), status: direction };
    });
    const mutedBy = present ? this.#room.muterOf(this.#occupant) : undefined;
    this.#write({ status, media: status === "dialing-in" ? undefined : media, mutedBy });
  }

  end(disconnectionMethod: DisconnectionMethod, reason: string | undefined): void {
    if (this.#status === undefined) return;
    const disconnectionInfo = { when: new Date(this.#now()).toISOString(), reason: reason?.slice(0, LONGEST_TEXT) };
    this.#write({ status: "disconnected", disconnectionMethod, disconnectionInfo });
  }

  #write(details: Omit<ConferenceEndpoint, "entity">): void {
    const { entity, person, inviter, call, forwarded } = this.#occupant;
    const flow = call?.state.peer.flow;
    const referrer = inviter ?? person.host;
    const endpoint: ConferenceEndpoint = {
      entity,
      displayText: forwarded ? "Forwarded" : flow && (isWebSocket(flow) ? "Browser" : "Phone"),
      referred: referrer === undefined ? undefined : { by: this.#context.domain.uriOf(referrer) },
      joiningMethod: inviter === undefined ? "dialed-in" : "dialed-out",
      joiningInfo: this.joinedAt === undefined ? undefined : { when: new Date(this.joinedAt).toISOString() },
      ...details,
    };
    const audience: Audience | undefined = this.#status === "dialing-in" ? {} : undefined;
    this.#room.roster.show(this.#room.memberOf(person), endpoint, audience);
  }

  #now(): number {
    return this.#context.dialogs.endpoint.clock.now();
  }
}
