import type { GuestResponse } from "../../../server/web/contract.ts";
import type { Capture } from "../../media/capture.ts";
import { Line } from "../../signalling/line.ts";
import type { Attendant } from "../attendant.ts";
import { Chats } from "../chats.ts";
import { Meeting, type Departure } from "../meeting.ts";
import { Notices } from "../notices.ts";

export interface GuestMeans {
  readonly name: string;
  readonly pass: GuestResponse;
  readonly tab: string;
  readonly capture: Capture;
  /** Without a departure, they chose to leave. */
  readonly gone: (departure?: Departure) => void;
}

/** One stay of someone without an account: a line that reaches one room, and the meeting there. */
export class Guest implements Attendant {
  readonly user: string;
  readonly line: Line;
  readonly capture: Capture;
  readonly notices = new Notices();
  readonly chats: Chats;
  readonly directory: Attendant["directory"];
  readonly meeting: Meeting;
  readonly #gone: GuestMeans["gone"];

  constructor({ name, pass, tab, capture, gone }: GuestMeans) {
    const { domain, username: user, password: token } = pass.sip;
    this.user = user;
    this.capture = capture;
    this.#gone = gone;
    this.directory = { nameOf: (other): string => (other === user ? name : other) };
    this.line = new Line(
      { user, displayName: name, domain, digestUsername: user, token, tab, isGuest: true },
      {
        onInvite: (invitation) => void invitation.reject({ statusCode: 403 }),
        onReferRequest: (request) => void request.reject({ statusCode: 403 }),
        onMessage: (message) => void this.chats.receive(message, pass.room),
        // The call that is refused says so itself.
        onUnauthorized: () => undefined,
        isUrgent: () => true,
        codecs: () => "",
      },
    );
    this.chats = new Chats(this.line);
    const { line, notices, chats } = this;
    const iceServers = (): Promise<GuestResponse["iceServers"]> => Promise.resolve(pass.iceServers);
    this.meeting = new Meeting({ line, capture, notices, chats, iceServers }, gone);
  }

  leave(): void {
    this.#gone();
  }

  close(): void {
    this.meeting.leave();
    this.line.closeWhenQuiet();
  }
}
