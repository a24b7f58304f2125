import type { Dialog, RoomAdmission } from "../sip/index.ts";
import type { ChatMessage } from "./chat.ts";
import type { MediaLeg } from "./media/leg.ts";
import type { Person } from "./person.ts";

/** A call to or from a room, whether or not it has been answered. */
export interface Occupant {
  readonly person: Person;
  /** This endpoint in the roster. */
  readonly entity: string;
  /** Who asked us to ring them. Absent for someone who dials in. */
  readonly inviter: string | undefined;
  /** Absent while we are still ringing them. */
  readonly call: Dialog | undefined;
  /** Someone whom we ring is admitted from the start. */
  readonly admission: RoomAdmission;
  /** The call is up and they have been let in. */
  readonly present: boolean;
  /** We rang a user, and what answered is no device of theirs. It has the sound, and none of their rights. */
  readonly forwarded: boolean;
  /** The call began before a restart. */
  readonly resumed: boolean;
  readonly media: Pick<MediaLeg, "held" | "coding" | "statistics">;
  /** Absent until they are let in. */
  readonly joinedAt: number | undefined;
  /** Acts on what the room's state now says of them. */
  refresh(): void;
  deliver(message: ChatMessage): void;
  /** Ends the call for good. */
  expel(cause: string): void;
  /** Ends the call in a way that tells them to call again. */
  interrupt(cause: string): void;
  /** Stores the call for the next start, or interrupts it if it could not be resumed. */
  suspend(cause: string): Promise<void>;
  /** Ends the call, since the same person has come in by another. */
  makeWay(): void;
}
