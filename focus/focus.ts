import {
  acceptRefer,
  CONFERENCE_INFO_TYPE,
  parseEvent,
  referTarget,
  Refusal,
  SDP_TYPE,
  uriOfLocalEnd,
  type Dialog,
  type EventPackage,
  type ParsedRequest,
  type ServerTransaction,
} from "../sip/index.ts";
import { readChat } from "./chat.ts";
import { CONFERENCE_EVENT, FACTORY, FOCUS_ALLOW, FOCUS_CAPABILITIES, FOCUS_EXTENSIONS } from "./context.ts";
import type { FocusContext } from "./context.ts";
import { Invitation } from "./invitation.ts";
import { Participant } from "./participant.ts";
import { replacedBy } from "./replaces.ts";
import type { Occupant, Room } from "./room.ts";
import { Rooms } from "./rooms.ts";

const NO_SUCH_ROOM = new Refusal(404, "No such room");

/** The conference focus (RFC 4353, RFC 4579): every request that is addressed to a room or to the factory. */
export class Focus {
  readonly #context: FocusContext;
  readonly #rooms: Rooms;
  /** Those still ringing, by room and user. */
  readonly #invitations = new Map<string, Invitation>();

  /** The `conference` event package (RFC 4575). Who may subscribe is decided in `receive`. */
  readonly eventPackage: EventPackage = {
    name: CONFERENCE_EVENT,
    contentType: CONFERENCE_INFO_TYPE,
    watch: (name) => this.#rooms.get(name)?.roster.feed() ?? NO_SUCH_ROOM,
  };

  constructor(context: FocusContext) {
    this.#context = context;
    this.#rooms = new Rooms(context);
  }

  hosts(name: string): boolean {
    return name === FACTORY || this.#rooms.has(name);
  }

  /** How many calls are in a room. */
  headcount(name: string): number {
    return this.#rooms.inUse(name)?.occupants.filter(({ call }) => call !== undefined).length ?? 0;
  }

  restore(): Promise<void> {
    return this.#rooms.restore();
  }

  /** Takes an authenticated request outside any dialog, for a name that we host. */
  receive(transaction: ServerTransaction, user: string, name: string): void | Promise<void> {
    const { request } = transaction;
    if (name === FACTORY) return this.#receiveAtFactory(transaction, user);
    const room = this.#rooms.get(name);
    if (room === undefined) return transaction.refuse(NO_SUCH_ROOM);
    if (!this.#admits(room, user, request)) return transaction.refuse(new Refusal(403, "This room needs its PIN"));
    if (request.method === "INVITE") return this.#dialIn(transaction, room, user);
    return this.#serve(transaction, room, user, undefined);
  }

  closeRoom(name: string, cause: string): void {
    this.#rooms.inUse(name)?.close(cause);
  }

  /** Ends one user's calls. */
  expel(user: string, cause: string): void {
    for (const occupant of this.#occupants()) if (occupant.user === user) occupant.expel(cause);
  }

  /** Ends every call, and keeps the conferences for their participants to come back to. */
  interrupt(cause: string): void {
    for (const occupant of this.#occupants()) occupant.interrupt(cause);
  }

  #occupants(): Occupant[] {
    return this.#rooms.all.flatMap(({ occupants }) => occupants);
  }

  #admits(room: Room, user: string, { target }: ParsedRequest): boolean {
    const pin = this.#context.standingRoom(room.name)?.pin;
    if (pin === undefined || target?.parameters.get("pin") === pin) return true;
    return room.occupants.some((occupant) => occupant.user === user);
  }

  async #receiveAtFactory(transaction: ServerTransaction, user: string): Promise<void> {
    const { method } = transaction.request;
    const allow = ["Allow", "INVITE, ACK, CANCEL, OPTIONS"] as const;
    if (method === "OPTIONS") return void transaction.reply(200, [allow, ["Accept", SDP_TYPE]]);
    if (method !== "INVITE") return void transaction.reply(405, [allow]);
    const room = await this.#rooms.make(user);
    if (room instanceof Refusal) return transaction.refuse(room);
    // A CANCEL may have come, or the account gone, while the room was being stored.
    if (this.#context.account(user) === undefined && !transaction.answered) transaction.reply(403);
    if (!transaction.answered) await this.#dialIn(transaction, room, user);
    room.closeIfDeserted();
  }

  async #dialIn(invite: ServerTransaction, room: Room, user: string): Promise<void> {
    const { dialogs } = this.#context;
    const replaced = replacedBy(invite.request, room, user);
    if (replaced instanceof Refusal) return invite.refuse(replaced);
    // Contact is the room's own address, which need not resolve, so a route brings the dialog's requests here.
    const sips = invite.request.target?.scheme === "sips";
    const route = `<${uriOfLocalEnd(dialogs.endpoint.transport, invite.flow, { sips })};lr>`;
    const full = room.refuseNewcomer(replaced === undefined ? 0 : 1);
    const dialog = full ?? dialogs.asServer(invite, { contact: room.contact, user, route });
    if (dialog instanceof Refusal) return invite.refuse(dialog);
    const { displayName } = invite.request.from;
    const participant = new Participant(this.#context, {
      room,
      user,
      displayName,
      request: this.#servingIn(room, user),
    });
    if (await participant.dialIn(invite, dialog)) replaced?.makeWay();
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
      case "MESSAGE":
        return this.#chat(transaction, room, user, call);
      case "OPTIONS":
        return void transaction.reply(200, [
          ["Contact", room.contact],
          ...FOCUS_CAPABILITIES,
          ["Supported", FOCUS_EXTENSIONS.join(", ")],
          ["Accept", SDP_TYPE],
        ]);
      case "NOTIFY":
      case "PRACK":
        return void transaction.reply(481);
      default:
        return void transaction.reply(["INFO", "PUBLISH", "REGISTER"].includes(request.method) ? 405 : 501, [
          FOCUS_ALLOW,
        ]);
    }
  }

  #chat(transaction: ServerTransaction, room: Room, user: string, call: Dialog | undefined): void {
    const own = room.occupants.filter((occupant) => occupant.user === user && occupant.call !== undefined);
    const { address, port } = transaction.flow;
    // The sender's other devices get the message too. Outside a call, a device is known by where it sends from.
    const sender =
      own.find((occupant) => occupant.call === call) ??
      own.find(
        (occupant) => occupant.call?.state.peer.flow.address === address && occupant.call.state.peer.flow.port === port,
      );
    const member = (sender ?? own[0])?.member;
    if (member === undefined) return transaction.refuse(new Refusal(403, "Join the room to write to it"));
    const text = readChat(transaction.request);
    if (text instanceof Refusal) return transaction.refuse(text);
    transaction.reply(200);
    for (const occupant of room.occupants) if (occupant !== sender) occupant.deliver({ sender: member, text });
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
    const invitation = new Invitation(context, {
      room,
      user,
      inviter,
      devices,
      flow: transaction.flow,
      request,
      settled,
    });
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
