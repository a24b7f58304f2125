import {
  ADMISSION_HEADER,
  formatAddress,
  isWebSocket,
  LiveRecord,
  mediaSiteFor,
  newMediaAddress,
  randomToken,
  Session,
  type Acknowledge,
  type Dialog,
  type DisconnectionMethod,
  type Ending,
  type Field,
  type Reply,
  type RoomAdmission,
  type ServerTransaction,
  type Timer,
} from "../sip/index.ts";
import { CallKeys } from "./call-keys.ts";
import { ChatOutbox, type ChatMessage } from "./chat.ts";
import { ENDPOINT_HEADER, FOCUS_CAPABILITIES, FOCUS_EXTENSIONS } from "./context.ts";
import { Admittance } from "./door/admittance.ts";
import { Lamps } from "./lamps.ts";
import { negotiatorOf, type LegNegotiator } from "./leg-negotiator.ts";
import { Liveness } from "./liveness.ts";
import type { LegEvents, MediaLeg } from "./media/leg.ts";
import type { Occupant } from "./occupant.ts";
import type { FocusParts } from "./parts.ts";
import type { Person } from "./person.ts";
import type { ParticipantRecord } from "./restart/records.ts";
import { rollCall } from "./restart/roll-call.ts";
import type { Room } from "./room.ts";
import { RosterEntry } from "./roster-entry.ts";

/** Takes a request in a call's dialog that is not about the call itself. */
export type Serve = (transaction: ServerTransaction, room: Room, sender: Occupant) => void | Promise<void>;

export interface ParticipantOptions {
  readonly room: Room;
  readonly person: Person;
  readonly admission: RoomAdmission;
  readonly inviter?: string | undefined;
  /** Their own call that ends once this one is up. */
  readonly replaced?: Occupant | undefined;
  readonly serve: Serve;
  /** For a call from before a restart, whose media then starts at once. */
  readonly stored?: ParticipantRecord | undefined;
}

const DISCONNECTION: Readonly<Record<Ending, DisconnectionMethod>> = {
  "they-left": "departed",
  "we-left": "booted",
  failed: "failed",
};

/** A browser that leaves closes its media as it sends its BYE, and the BYE may come second. */
const BYE_TIME = 1000;

/** One device's call with a room, from its first ring to its end. */
export class Participant implements Occupant {
  readonly person: Person;
  readonly entity: string;
  readonly inviter: string | undefined;
  readonly negotiator: LegNegotiator;
  /** Stops the ringing, if they are expelled before they answer. */
  onExpelled: (() => void) | undefined;
  readonly #parts: FocusParts;
  readonly #options: ParticipantOptions;
  readonly #room: Room;
  readonly #leg: MediaLeg;
  readonly #entry: RosterEntry;
  readonly #lamps: Lamps;
  readonly #admittance: Admittance;
  readonly #keys: CallKeys;
  readonly #record: LiveRecord<ParticipantRecord>;
  readonly #releaseQuota: () => void;
  #stage: "calling" | "dialing-out" | "alerting" | "up" | "ended" = "calling";
  #session: Session | undefined;
  #liveness: Liveness | undefined;
  #outbox: ChatOutbox | undefined;
  #mediaLost: Timer | undefined;
  #rollCall: Timer | undefined;

  constructor(parts: FocusParts, options: ParticipantOptions) {
    const { room, person, admission, inviter, stored } = options;
    const { clock, transport } = parts.dialogs.endpoint;
    this.#parts = parts;
    this.#options = options;
    this.#room = room;
    this.person = person;
    this.inviter = inviter;
    // Not the device's Contact, which is unknown while it rings and would tell everyone its address.
    this.entity = stored?.entity ?? `${person.entity};endpoint=${randomToken(4)}`;
    this.#releaseQuota = parts.quota.take(inviter ?? person.name);
    const place = { store: parts.stores.participants, address: room.name, key: this.entity };
    this.#record = new LiveRecord<ParticipantRecord>(clock, place, () => this.#snapshot());
    const events: LegEvents = {
      changed: () => {
        if (this.#stage === "up") this.#show();
      },
      renegotiate: () => this.#session?.renegotiate(),
      digit: (key) => this.#keys.digit(key),
      snapshotChanged: () => void this.#record.save(),
      played: () => this.#admittance.doorway.played(),
      silent: () => this.#liveness?.ask(),
      failed: (cause) => void (this.#mediaLost ??= clock.after(BYE_TIME, () => this.interrupt(cause))),
    };
    this.#leg = room.enter(this, events, stored?.leg);
    this.#admittance = new Admittance(parts, {
      room,
      occupant: this,
      leg: this.#leg,
      admission,
      replaced: options.replaced,
      show: () => this.#show(),
      placed: (moved) => this.#placed(moved),
    });
    this.negotiator = negotiatorOf(this.#leg, transport);
    this.#entry = new RosterEntry(parts, room, this, this.#leg);
    this.#lamps = new Lamps(parts, room.name, person, { dialledOut: inviter !== undefined, stored: stored?.lamps });
    this.#keys = new CallKeys(clock, { room, occupant: this, leg: this.#leg, doorway: this.#admittance.doorway });
  }

  get resumed(): boolean {
    return this.#options.stored !== undefined;
  }

  get call(): Dialog | undefined {
    return this.#session?.dialog;
  }

  get media(): MediaLeg {
    return this.#leg;
  }

  get joinedAt(): number | undefined {
    return this.#entry.joinedAt;
  }

  get admission(): RoomAdmission {
    return this.#admittance.admission;
  }

  get present(): boolean {
    return this.#stage === "up" && this.admission === "admitted";
  }

  get forwarded(): boolean {
    const { call, person } = this;
    return person.kind === "user" && call !== undefined && call.state.peer.user !== person.name;
  }

  /** Which endpoint of the roster the device is, and whether it is in. */
  get fields(): readonly Field[] {
    return [
      [ENDPOINT_HEADER, formatAddress(this.entity)],
      [ADMISSION_HEADER, this.admission],
    ];
  }

  /** False if the call was refused or cancelled. */
  async dialIn(invite: ServerTransaction, dialog: Dialog): Promise<boolean> {
    await this.#open(dialog, "callee").answer(invite);
    return this.#connect(dialog);
  }

  ringing(stage: "dialing-out" | "alerting"): void {
    if (this.#stage === "up" || this.#stage === "ended") return;
    this.#stage = stage;
    this.#show();
    this.#lamps.report(stage === "alerting" ? "early" : "trying", undefined);
  }

  /** Takes the answer to our dial-out. False if the call ended there, for want of usable media. */
  async answered(dialog: Dialog, reply: Reply, acknowledge: Acknowledge | undefined): Promise<boolean> {
    await this.#open(dialog, "caller").answered(reply, acknowledge);
    return this.#connect(dialog);
  }

  /** Goes on from before a restart. Someone who was in hears no tone or prompt, and is sent only a new address. */
  resume({ session, joinedAt, site }: ParticipantRecord): void {
    const { dialogs } = this.#parts;
    const dialog = dialogs.restore(session.dialog);
    this.#open(dialog, session.role).resume(session);
    const { transport, onFault } = dialogs.endpoint;
    this.#leg
      .resume(newMediaAddress(transport, dialog.state.peer.flow, site))
      .then(() => (this.#leg.displaced ? this.#session?.mediaMoved() : undefined))
      .catch(onFault);
    this.#entry.joinedAt = joinedAt;
    this.#comeUp(dialog);
    if (this.present) this.#show();
    else this.#admittance.begin();
    this.#rollCall = rollCall(dialogs.endpoint.clock, this.#leg, () => this.#session?.refresh());
    void this.#record.save();
  }

  async suspend(cause: string): Promise<void> {
    if (this.#stage === "up" && this.#leg.snapshot() !== undefined) await this.#record.renew();
    else this.interrupt(cause);
  }

  refresh(): void {
    if (this.#stage === "ended") return;
    if (this.#stage === "up") this.#admittance.refresh();
    else this.#show();
  }

  /** A gateway could turn a MESSAGE into a text that someone pays for. */
  deliver(message: ChatMessage): void {
    if (this.present && this.person.kind !== "outsider" && !this.forwarded) this.#outbox?.add(message);
  }

  expel(cause: string): void {
    if (this.#session !== undefined) return this.#session.hangUp(cause);
    this.onExpelled?.();
    this.leave("booted", cause);
  }

  interrupt(cause: string): void {
    if (this.#session === undefined) return this.expel(cause);
    this.#session.interrupt(cause);
  }

  makeWay(): void {
    const cause = "Replaced by another call";
    this.leave("departed", cause);
    this.#session?.hangUp(cause);
  }

  leave(method: DisconnectionMethod, cause: string | undefined): void {
    if (this.#stage === "ended") return;
    const wasPresent = this.present;
    this.#stage = "ended";
    this.#liveness?.stop();
    this.#mediaLost?.cancel();
    this.#rollCall?.cancel();
    void this.#record.end();
    this.#outbox?.clear();
    this.#admittance.doorway.close();
    this.#leg.close();
    this.#releaseQuota();
    this.#entry.end(method, cause);
    this.#lamps.report("terminated", this.call);
    if (wasPresent)
      this.#parts.log("info", "A participant left", { room: this.#room.name, user: this.person.name, cause });
    this.#room.leave(this, wasPresent ? (method === "failed" ? "cut-off" : "left") : undefined);
  }

  #open(dialog: Dialog, role: "caller" | "callee"): Session {
    const { flow, user } = dialog.state.peer;
    if (user !== undefined) dialog.state.instance ??= this.#parts.instanceOn(user, flow);
    const fields = (): readonly Field[] => this.fields;
    const options = {
      timer: this.#parts.sessionTimer,
      supported: FOCUS_EXTENSIONS,
      negotiator: this.negotiator,
      keep: () => this.#record.save(),
      discard: () => this.#record.end(),
      get capabilities(): readonly Field[] {
        return [...FOCUS_CAPABILITIES, ...fields()];
      },
      events: {
        request: (transaction: ServerTransaction) =>
          transaction.request.method === "INFO"
            ? this.#keys.info(transaction)
            : this.#options.serve(transaction, this.#room, this),
        refused: () => (this.#leg.displaced ? this.interrupt("The call's media has moved") : undefined),
        ended: (ending: Ending, cause?: string) => this.leave(DISCONNECTION[ending], cause),
      },
    };
    return (this.#session = new Session(dialog, options, role));
  }

  /** False if the call has already ended. */
  #connect(dialog: Dialog): boolean {
    if (this.#stage === "ended") return false;
    this.#comeUp(dialog);
    this.#admittance.begin();
    this.#options.replaced?.makeWay();
    return true;
  }

  #comeUp(dialog: Dialog): void {
    this.#stage = "up";
    this.#outbox = new ChatOutbox(dialog, this.#room, this.person);
    this.#liveness = new Liveness(dialog, this.#parts.probeInterval, () => this.interrupt("The caller vanished"));
    this.#lamps.report("confirmed", dialog);
  }

  #snapshot(): ParticipantRecord | undefined {
    const session = this.#session?.snapshot();
    if (session === undefined) return undefined;
    const { person, entity, inviter, admission, joinedAt } = this;
    const [lamps, leg] = [this.#lamps.snapshot(), this.#leg.snapshot()];
    const site = mediaSiteFor(this.#parts.dialogs.endpoint.transport, session.dialog.peer.flow);
    return { person, entity, inviter, admission, joinedAt, lamps, session, mode: this.#room.mode, site, leg };
  }

  #placed(moved: boolean): void {
    void this.#record.save();
    const { call } = this;
    // A phone has only its ears for this, and some take an INFO that they do not know amiss.
    if (moved && call !== undefined && (this.person.kind === "guest" || isWebSocket(call.state.peer.flow))) {
      call.sendLast("INFO", this.fields);
    }
  }

  #show(): void {
    const stage = this.#stage;
    if (stage === "dialing-out" || stage === "alerting") return this.#entry.show(stage);
    if (stage !== "up") return;
    const { held, streams } = this.#leg;
    if (this.present) this.#lamps.lightRoom();
    this.#liveness?.expectMedia(!held && streams.some(({ direction }) => direction === "sendrecv"));
    if (this.admission === "lobby") this.#entry.show("dialing-in");
    else if (this.present)
      this.#entry.show(held ? "on-hold" : this.#admittance.muted ? "muted-via-focus" : "connected");
  }
}
