import {
  acceptRefer,
  CONFERENCE_INFO_TYPE,
  parseEvent,
  randomToken,
  referTarget,
  Refusal,
  SDP_TYPE,
  uriOfLocalEnd,
  type Dialog,
  type EventPackage,
  type ParsedRequest,
  type ServerTransaction,
} from "../sip/index.ts";
import { CONFERENCE_EVENT, FACTORY, FOCUS_ALLOW, FOCUS_CAPABILITIES, FOCUS_EXTENSIONS } from "./context.ts";
import type { FocusContext } from "./context.ts";
import { Invitation } from "./invitation.ts";
import { Participant } from "./participant.ts";
import { Room } from "./room.ts";

const NO_SUCH_ROOM = new Refusal(404, "No such room");

/** The conference focus (RFC 4353, RFC 4579): every request that is addressed to a room or to the factory. */
export class Focus {
  readonly #context: FocusContext;
  /** Rooms from the factory, and the standing ones that have been used. */
  readonly #rooms = new Map<string, Room>();
  /** Those still ringing, by room and user. */
  readonly #invitations = new Map<string, Invitation>();
  #madeRooms = 0;

  /** The `conference` event package (RFC 4575). Who may subscribe is decided in `receive`. */
  readonly eventPackage: EventPackage = {
    name: CONFERENCE_EVENT,
    contentType: CONFERENCE_INFO_TYPE,
    watch: (name) => this.#room(name)?.roster.feed() ?? NO_SUCH_ROOM,
  };

  constructor(context: FocusContext) {
    this.#context = context;
  }

  hosts(name: string): boolean {
    return name === FACTORY || this.#rooms.has(name) || this.#context.standingRoom(name) !== undefined;
  }

  /** Takes an authenticated request outside any dialog, for a name that we host. */
  receive(transaction: ServerTransaction, user: string, name: string): void | Promise<void> {
    const { request } = transaction;
    if (name === FACTORY) return this.#receiveAtFactory(transaction, user);
    const room = this.#room(name);
    if (room === undefined) return transaction.refuse(NO_SUCH_ROOM);
    if (!this.#admits(room, user, request)) return transaction.refuse(new Refusal(403, "This room needs its PIN"));
    if (request.method === "INVITE") return this.#dialIn(transaction, room, user);
    return this.#serve(transaction, room, user, undefined);
  }

  closeRoom(name: string, cause: string): void {
    this.#rooms.get(name)?.close(cause);
  }

  /** Ends every call, or one user's. */
  expel(cause: string, user?: string): void {
    for (const room of this.#rooms.values()) {
      for (const occupant of room.occupants) if ((user ?? occupant.user) === occupant.user) occupant.expel(cause);
    }
  }

  #room(name: string): Room | undefined {
    const standing = this.#rooms.has(name) ? undefined : this.#context.standingRoom(name);
    return standing === undefined
      ? this.#rooms.get(name)
      : this.#open(name, standing.relay ? "relay" : "mix", undefined);
  }

  #open(name: string, mode: "mix" | "relay", creator: string | undefined): Room {
    const closed = (): void => {
      this.#rooms.delete(name);
      if (creator !== undefined) this.#madeRooms--;
    };
    const room = new Room(this.#context, { name, mode, creator, closed });
    this.#rooms.set(name, room);
    if (creator !== undefined) this.#madeRooms++;
    return room;
  }

  #admits(room: Room, user: string, { target }: ParsedRequest): boolean {
    const pin = this.#context.standingRoom(room.name)?.pin;
    if (pin === undefined || target?.parameters.get("pin") === pin) return true;
    return room.occupants.some((occupant) => occupant.user === user);
  }

  #receiveAtFactory(transaction: ServerTransaction, user: string): void | Promise<void> {
    const { method } = transaction.request;
    const allow = ["Allow", "INVITE, ACK, CANCEL, OPTIONS"] as const;
    if (method === "OPTIONS") return void transaction.reply(200, [allow, ["Accept", SDP_TYPE]]);
    if (method !== "INVITE") return void transaction.reply(405, [allow]);
    const { maxRooms } = this.#context;
    if (this.#madeRooms >= maxRooms) {
      return transaction.refuse(new Refusal(503, `At most ${maxRooms} conferences may run`, [["Retry-After", "60"]]));
    }
    return this.#dialIn(transaction, this.#open(`conf-${randomToken(12)}`, "mix", user), user);
  }

  async #dialIn(invite: ServerTransaction, room: Room, user: string): Promise<void> {
    const { dialogs } = this.#context;
    // Contact is the room's own address, which need not resolve, so a route brings the dialog's requests here.
    const sips = invite.request.target?.scheme === "sips";
    const route = `<${uriOfLocalEnd(dialogs.endpoint.transport, invite.flow, { sips })};lr>`;
    const dialog = room.refuseNewcomer() ?? dialogs.asServer(invite, { contact: room.contact, user, route });
    if (dialog instanceof Refusal) {
      invite.refuse(dialog);
      return room.closeIfDeserted();
    }
    const { displayName } = invite.request.from;
    const request = this.#servingIn(room, user);
    await new Participant(this.#context, { room, user, displayName, request }).dialIn(invite, dialog);
  }

  #servingIn(room: Room, user: string): (transaction: ServerTransaction, dialog: Dialog) => void | Promise<void> {
    return (transaction, dialog) => this.#serve(transaction, room, user, dialog);
  }

  /** What a room does alike within a call's dialog and outside it. */
  #serve(transaction: ServerTransaction, room: Room, user: string, call: Dialog | undefined): void | Promise<void> {
    const { notifier, dialogs } = this.#context;
    const { request, flow } = transaction;
    const contact = `<${uriOfLocalEnd(dialogs.endpoint.transport, flow, { user: room.name })}>;isfocus`;
    const dialog = call ?? { contact };
    switch (request.method) {
      case "SUBSCRIBE":
        if (![CONFERENCE_EVENT, "refer"].includes(parseEvent(request.headers.get("event"))?.name ?? "")) {
          return void transaction.reply(489, [["Allow-Events", CONFERENCE_EVENT]]);
        }
        return notifier.subscribe(transaction, { resource: room.name, subscriber: user, dialog });
      case "REFER":
        return this.#refer(transaction, room, user, dialog);
      case "OPTIONS":
        return void transaction.reply(200, [
          ["Contact", room.contact],
          ...FOCUS_CAPABILITIES,
          ["Supported", FOCUS_EXTENSIONS.join(", ")],
          ["Accept", SDP_TYPE],
        ]);
      default:
        return void transaction.reply(request.method === "NOTIFY" ? 481 : 405, [FOCUS_ALLOW]);
    }
  }

  #refer(transaction: ServerTransaction, room: Room, inviter: string, dialog: Dialog | { contact: string }): void {
    const context = this.#context;
    const user = this.#inviteeOf(transaction.request);
    if (user instanceof Refusal) return transaction.refuse(user);
    const key = `${room.name} ${user}`;
    const ringing = this.#invitations.get(key);
    const full = ringing === undefined ? room.refuseNewcomer() : undefined;
    if (full !== undefined) return transaction.refuse(full);
    const progress = acceptRefer(context.notifier, transaction, { subscriber: inviter, dialog });
    if (progress === undefined) return;
    if (ringing !== undefined) return ringing.report(progress);
    const devices = context.devices(user);
    if (devices === undefined) return progress(480);
    const settled = (): void => void this.#invitations.delete(key);
    const request = this.#servingIn(room, user);
    const invitation = new Invitation(context, { room, user, inviter, devices, request, settled });
    this.#invitations.set(key, invitation);
    invitation.report(progress);
  }

  #inviteeOf(refer: ParsedRequest): string | Refusal {
    const { domain, account } = this.#context;
    const target = referTarget(refer);
    if (target instanceof Refusal) return target;
    const user = domain.nameIn(target.sip);
    if (user === undefined) return new Refusal(403, `Only users of ${domain.name} can be invited`);
    const method = target.sip?.parameters.get("method") ?? target.sip?.headers.get("method") ?? "INVITE";
    if (method.toUpperCase() !== "INVITE") return new Refusal(403, "A REFER to a room can only invite");
    return account(user) === undefined ? new Refusal(404, "No such user") : user;
  }
}
