import { recipientListOf, Refusal, RESOURCE_LISTS_TYPE, SDP_TYPE, tagOf } from "../sip/index.ts";
import type { ParsedRequest, ServerTransaction } from "../sip/index.ts";
import { keptOut } from "./door/refusals.ts";
import type { Invitations } from "./invitations/invitations.ts";
import { inviteesAt, type Invitee } from "./invitations/invitee.ts";
import type { Occupant } from "./occupant.ts";
import { Participant, type Serve } from "./participant.ts";
import type { FocusParts } from "./parts.ts";
import type { Person } from "./person.ts";
import { replacedBy } from "./replaces.ts";
import type { Room } from "./room.ts";
import type { Rooms } from "./rooms.ts";
import { wayBack } from "./way-back.ts";

export const FACTORY_EXTENSIONS = ["timer", "norefersub", "recipient-list-invite"];

/** The call that an earlier copy of this INVITE made, if we were killed between storing it and sending the 200. */
function unansweredTwin({ callId, from }: ParsedRequest, room: Room, person: Person): Occupant | undefined {
  return room.occupants
    .of(person)
    .find(({ call, resumed }) => resumed && call?.state.callId === callId && call.state.remoteTag === tagOf(from));
}

/** Calls to a room, and to the factory that makes one (RFC 4579 §5.1, §5.4). */
export class DialIn {
  readonly #parts: FocusParts;
  readonly #rooms: Rooms;
  readonly #invitations: Invitations;
  readonly #serve: Serve;

  constructor(parts: FocusParts, rooms: Rooms, invitations: Invitations, serve: Serve) {
    this.#parts = parts;
    this.#rooms = rooms;
    this.#invitations = invitations;
    this.#serve = serve;
  }

  async atFactory(transaction: ServerTransaction, person: Person): Promise<void> {
    const { request, flow } = transaction;
    const allow = ["Allow", "INVITE, ACK, CANCEL, OPTIONS"] as const;
    if (request.method === "OPTIONS") {
      const accept = ["Accept", `${SDP_TYPE}, ${RESOURCE_LISTS_TYPE}, multipart/mixed`] as const;
      return void transaction.reply(200, [allow, accept, ["Supported", FACTORY_EXTENSIONS.join(", ")]]);
    }
    if (request.method !== "INVITE") return void transaction.reply(405, [allow]);
    const invitees = this.#listedIn(request, person);
    if (invitees instanceof Refusal) return transaction.refuse(invitees);
    const room = await this.#rooms.make(person);
    if (room instanceof Refusal) return transaction.refuse(room);
    // A CANCEL may have come, or the account gone, while the room was being stored.
    if (this.#parts.account(person.name) === undefined && !transaction.answered) transaction.reply(403);
    const joined = !transaction.answered && (await this.atRoom(transaction, room, person, false));
    for (const invitee of joined ? invitees : []) {
      if (this.#invitations.refuse(room, person, [invitee]) === undefined)
        this.#invitations.ring(room, person, invitee, flow);
    }
    room.closeIfDeserted();
  }

  /** Those whom a new conference is to ring (RFC 5366). */
  #listedIn(invite: ParsedRequest, creator: Person): Invitee[] | Refusal {
    const { listLimits, maxParticipants, quota } = this.#parts;
    const list = recipientListOf(invite, listLimits);
    if (list instanceof Refusal) return list;
    const invitees = inviteesAt(this.#parts, undefined, creator, list?.entries.map(({ uri }) => uri) ?? []);
    if (invitees instanceof Refusal) return invitees;
    if (invitees.length >= maxParticipants)
      return new Refusal(486, `A room holds at most ${maxParticipants} participants`);
    // The list has been read, so the session must take a body with nothing else in it as no offer (RFC 3261 §20.11).
    if (list?.otherParts.length === 0) invite.headers.set("Content-Disposition", "recipient-list;handling=optional");
    return quota.refuse(creator, 1 + invitees.length) ?? invitees;
  }

  /** False if the call was refused or cancelled. */
  async atRoom(invite: ServerTransaction, room: Room, person: Person, gavePin: boolean): Promise<boolean> {
    const { dialogs, pins, quota } = this.#parts;
    const refuse = (refusal: Refusal): false => (invite.refuse(refusal), false);
    const admission = room.rights.admissionOf(person, gavePin);
    if (admission === "locked") return refuse(keptOut(admission));
    const replaced =
      replacedBy(invite.request.headers, room.occupants, person) ?? unansweredTwin(invite.request, room, person);
    if (replaced instanceof Refusal) return refuse(replaced);
    const refusal =
      (admission === "pin" ? pins.barred(room.name, person) : undefined) ??
      room.occupants.refuse(person, admission, replaced) ??
      quota.refuse(person, replaced === undefined ? 1 : 0);
    const sips = invite.request.target?.scheme === "sips";
    const way = wayBack(dialogs.endpoint.transport, room, invite.flow, sips);
    const dialog = refusal ?? dialogs.asServer(invite, { ...way, user: person.name });
    if (dialog instanceof Refusal) return refuse(dialog);
    return new Participant(this.#parts, { room, person, admission, replaced, serve: this.#serve }).dialIn(
      invite,
      dialog,
    );
  }
}
