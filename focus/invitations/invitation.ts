import {
  dial,
  firstRequest,
  formatAddress,
  isWebSocket,
  LiveRecord,
  parseAddress,
  reasonOf,
  Refusal,
  SDP_FIELD,
  tagOf,
  type Acknowledge,
  type Cancellable,
  type Dialog,
  type Field,
  type Flow,
  type ReferProgress,
  type Reply,
  type Request,
  type Timer,
} from "../../sip/index.ts";
import { FOCUS_CAPABILITIES, FOCUS_EXTENSIONS, type Devices } from "../context.ts";
import { Participant, type Serve } from "../participant.ts";
import type { FocusParts } from "../parts.ts";
import type { Person } from "../person.ts";
import type { BranchWatch, SentBranch } from "../restart/branches.ts";
import type { RingingRecord } from "../restart/records.ts";
import type { Room } from "../room.ts";
import { isRouted, wayBack } from "../way-back.ts";
import type { Invitee } from "./invitee.ts";

const RING_TIME = 60_000;
const MOST_REFERRERS = 100;
/** How many branches, and how many early dialogs, are stored so that they can be ended after a crash. */
const MOST_STORED = 64;

/** A browser cannot take an offer made for phones, so it is asked for its own (RFC 3261 §13.2.1). */
function takesOurOffer(flow: Flow): boolean {
  return !isWebSocket(flow);
}

function adapted(invite: Request, flow: Flow, contact: string): Request {
  const headers = invite.headers.clone().set("Contact", contact);
  if (takesOurOffer(flow)) return { ...invite, headers };
  return { ...invite, headers: headers.remove("content-type"), body: Buffer.alloc(0) };
}

function ownRoutes(flow: Flow): number {
  return isRouted(flow) ? 1 : 0;
}

export interface InvitationOptions {
  readonly room: Room;
  readonly invitee: Invitee;
  readonly inviter: Person;
  readonly serve: Serve;
  readonly watch: BranchWatch;
  /** The way that the request came. */
  readonly flow: Flow;
  /** The ringing is over, one way or another. */
  readonly settled: () => void;
}

/** The focus ringing one person's devices (RFC 4579 §5.2), and telling those who asked how it goes (§5.5). */
export class Invitation {
  readonly #parts: FocusParts;
  readonly #options: InvitationOptions;
  readonly #participant: Participant;
  readonly #referrers: ReferProgress[] = [];
  readonly #branches = new Map<string, SentBranch>();
  /** The early dialogs, by their To tags. */
  readonly #early = new Map<string, Dialog>();
  readonly #record: LiveRecord<RingingRecord>;
  readonly #deadline: Timer;
  #call: Cancellable | undefined;
  #stopFollowing: (() => void) | undefined;
  #latest: [status: number, reason: string] | undefined;
  #settled = false;

  constructor(parts: FocusParts, options: InvitationOptions) {
    const { endpoint } = parts.dialogs;
    const { room, invitee, inviter, serve } = options;
    const { person, replaced } = invitee;
    this.#parts = parts;
    this.#options = options;
    this.#participant = new Participant(parts, {
      room,
      person,
      admission: "admitted",
      inviter: inviter.name,
      replaced,
      serve,
    });
    const place = { store: parts.stores.ringing, address: room.name, key: this.#participant.entity };
    this.#record = new LiveRecord<RingingRecord>(endpoint.clock, place, () => ({
      branches: [...this.#branches.values()],
      devices: [...this.#early.values()].map((dialog) => dialog.snapshot()),
      referrers: this.#referrers.flatMap(({ referrer }) =>
        referrer ? [{ ...referrer, dialog: referrer.dialog.snapshot() }] : [],
      ),
    }));
    this.#participant.onExpelled = () => this.#settle(487);
    this.#participant.ringing("dialing-out");
    this.#deadline = endpoint.clock.after(RING_TIME, () => this.#fail(408));
  }

  /** Without devices it fails at once, which the roster shows. */
  start(): void {
    const { devices } = this.#options.invitee;
    if (devices === undefined) this.#fail(480);
    else this.#ring(devices, false).catch(this.#parts.dialogs.endpoint.onFault);
  }

  /** Several people may ask for the same person, whose phones still ring once. */
  report(progress: ReferProgress): void {
    if (this.#referrers.push(progress) > MOST_REFERRERS) this.#referrers.shift()?.(487);
    if (this.#latest !== undefined) progress(...this.#latest);
    void this.#record.save();
  }

  async #ring(devices: Devices, requireSrtp: boolean): Promise<void> {
    const { person } = this.#options.invitee;
    const user = person.kind === "user" ? person.name : undefined;
    const offer = await this.#participant.negotiator.offer(devices.flow ?? this.#options.flow, { requireSrtp });
    if (this.#settled) return;
    if (offer instanceof Refusal) return this.#fail(offer.status);
    const send = devices.sender((request, flow) => adapted(request, flow, this.#contactOn(flow)), isRouted);
    const options = { dialogs: this.#parts.dialogs, send, user, ownRoutes };
    const { onFault } = options.dialogs.endpoint;
    const invite = this.#invite(offer);
    this.#follow(invite);
    this.#call = dial(
      { ...options, invite, offeredOn: takesOurOffer },
      {
        progress: (reply) => {
          this.#participant.ringing("alerting");
          this.#tell(reply.status, reply.reason);
          this.#noteEarly(invite, reply, user);
        },
        answered: (dialog, reply, acknowledge) => {
          const { flow } = dialog.state.peer;
          dialog.state.contact = this.#contactOn(flow);
          const owner = devices.ownerOf(reply);
          if (owner !== user) {
            dialog.state.peer = { flow };
            if (!this.#mayBeForwardedTo(owner, flow)) return this.#turnAway(dialog, acknowledge);
          }
          this.#deadline.cancel();
          const joining = this.#participant.answered(dialog, reply, acknowledge);
          joining.then((joined) => this.#settle(joined ? 200 : 488)).catch(onFault);
        },
        failed: ({ status, reason }) => {
          // A phone that insists on SRTP refuses an offer in which it is optional.
          if (status === 488 && !requireSrtp) this.#ring(devices, true).catch(onFault);
          else this.#fail(status, reason);
        },
      },
    );
  }

  #contactOn(flow: Flow): string {
    return wayBack(this.#parts.dialogs.endpoint.transport, this.#options.room, flow, false).contact;
  }

  #follow(invite: Request): void {
    this.#early.clear();
    this.#branches.clear();
    this.#stopFollowing?.();
    this.#stopFollowing = this.#options.watch.follow(invite, (branch) => {
      if (this.#branches.size < MOST_STORED) this.#branches.set(branch.id, branch);
      void this.#record.save();
    });
  }

  #noteEarly(invite: Request, reply: Reply, user: string | undefined): void {
    const { flow, headers } = reply;
    const tag = tagOf(parseAddress(headers.get("to") ?? ""));
    if (flow === undefined || tag === undefined || this.#early.has(tag) || this.#early.size >= MOST_STORED) return;
    const dialog = this.#parts.dialogs.asClient(invite, reply, { flow, user }, ownRoutes(flow));
    this.#early.set(tag, dialog);
    void this.#record.save();
  }

  /** Forwarding is no way back for someone who was removed, nor past the lock for a call that is being moved. */
  #mayBeForwardedTo(owner: string | undefined, flow: Flow): boolean {
    const { room, invitee, inviter } = this.#options;
    if (invitee.replaced !== undefined && !room.rights.mayInvite(inviter)) return false;
    const { removed } = room.state.value;
    // An outside address is nobody's, but may be that of a removed user's phone.
    if (owner === undefined) return !removed.some((key) => this.#parts.hasDeviceOn(key, flow));
    return !removed.includes(this.#parts.account(owner)?.stamp ?? "");
  }

  #turnAway(dialog: Dialog, acknowledge: Acknowledge | undefined): void {
    acknowledge?.();
    dialog.sendLast("BYE");
    this.#fail(403);
  }

  #invite(offer: string): Request {
    const { room, invitee, inviter } = this.#options;
    const inviterName = inviter.displayText;
    // Phones show only From, so that is where it says who is asking.
    const from = formatAddress(room.uri, `${room.title} (${inviterName})`);
    const fields: Field[] = [
      ["Contact", room.contact],
      ["Referred-By", formatAddress(inviter.entity, inviterName)],
      ["Subject", room.state.value.subject ?? room.title],
      ...this.#participant.fields,
      ...FOCUS_CAPABILITIES,
      ["Supported", FOCUS_EXTENSIONS.join(", ")],
      SDP_FIELD,
    ];
    // A phone that lacks Replaces must say so, or it would ring as for a second call (RFC 3891 §4).
    if (invitee.replaces !== undefined) fields.push(["Replaces", invitee.replaces], ["Require", "replaces"]);
    return firstRequest(
      "INVITE",
      invitee.uri,
      { from, to: formatAddress(invitee.person.entity), tag: this.#parts.dialogs.endpoint.newTag() },
      fields,
      Buffer.from(offer),
    );
  }

  #fail(status: number, reason = reasonOf(status)): void {
    this.#settle(status, reason);
    this.#participant.leave([486, 600, 603].includes(status) ? "busy" : "failed", `${status} ${reason}`);
  }

  #settle(status: number, reason = reasonOf(status)): void {
    if (this.#settled) return;
    this.#settled = true;
    this.#deadline.cancel();
    this.#call?.cancel();
    this.#stopFollowing?.();
    void this.#record.end();
    this.#tell(status, reason);
    this.#options.settled();
  }

  #tell(status: number, reason: string): void {
    this.#latest = [status, reason];
    for (const progress of this.#referrers) progress(status, reason);
  }
}
