import {
  dial,
  firstRequest,
  formatAddress,
  isWebSocket,
  reasonOf,
  Refusal,
  SDP_FIELD,
  type Cancellable,
  type Field,
  type Flow,
  type ReferProgress,
  type Request,
  type Timer,
} from "../sip/index.ts";
import { FOCUS_CAPABILITIES, FOCUS_EXTENSIONS, type Devices, type FocusContext } from "./context.ts";
import { Participant, type ParticipantOptions } from "./participant.ts";

const RING_TIME = 60_000;
const MOST_REFERRERS = 100;

/** A browser cannot take an offer made for phones, so it is asked for its own (RFC 3261 §13.2.1). */
function takesOurOffer(flow: Flow): boolean {
  return !isWebSocket(flow);
}

function adapted(invite: Request, flow: Flow): Request {
  if (takesOurOffer(flow)) return invite;
  return { ...invite, headers: invite.headers.clone().remove("content-type"), body: Buffer.alloc(0) };
}

export interface InvitationOptions extends ParticipantOptions {
  readonly inviter: string;
  readonly devices: Devices;
  /** The way that the REFER came. */
  readonly flow: Flow;
  /** The ringing is over, one way or another. */
  readonly settled: () => void;
}

/** The focus ringing one user's devices (RFC 4579 §5.2), and telling those who asked how it goes (§5.5). */
export class Invitation {
  readonly #context: FocusContext;
  readonly #options: InvitationOptions;
  readonly #participant: Participant;
  readonly #referrers: ReferProgress[] = [];
  readonly #deadline: Timer;
  #call: Cancellable | undefined;
  #latest: [status: number, reason: string] | undefined;
  #settled = false;

  constructor(context: FocusContext, options: InvitationOptions) {
    const { endpoint } = context.dialogs;
    this.#context = context;
    this.#options = options;
    this.#participant = new Participant(context, options);
    this.#participant.onExpelled = () => this.#settle(487);
    this.#participant.ringing("dialing-out");
    this.#deadline = endpoint.clock.after(RING_TIME, () => this.#fail(408));
    this.#ring(false).catch(endpoint.onFault);
  }

  /** Several people may ask for the same person, whose phones still ring once. */
  report(progress: ReferProgress): void {
    if (this.#referrers.push(progress) > MOST_REFERRERS) this.#referrers.shift()?.(487);
    if (this.#latest !== undefined) progress(...this.#latest);
  }

  async #ring(requireSrtp: boolean): Promise<void> {
    const { devices, user } = this.#options;
    const offer = await this.#participant.negotiator.offer(devices.flow ?? this.#options.flow, { requireSrtp });
    if (this.#settled) return;
    if (offer instanceof Refusal) return this.#fail(offer.status);
    const options = { dialogs: this.#context.dialogs, send: devices.sender(adapted), user, ownRoutes: 1 };
    const { onFault } = options.dialogs.endpoint;
    this.#call = dial(
      { ...options, invite: this.#invite(offer), offeredOn: takesOurOffer },
      {
        progress: ({ status, reason }) => {
          this.#participant.ringing("alerting");
          this.#tell(status, reason);
        },
        answered: (dialog, reply, acknowledge) => {
          this.#deadline.cancel();
          const joining = this.#participant.answered(dialog, reply, acknowledge);
          joining.then((joined) => this.#settle(joined ? 200 : 488)).catch(onFault);
        },
        failed: ({ status, reason }) => {
          // A phone that insists on SRTP refuses an offer in which it is optional.
          if (status === 488 && !requireSrtp) this.#ring(true).catch(onFault);
          else this.#fail(status, reason);
        },
      },
    );
  }

  #invite(offer: string): Request {
    const { domain, account } = this.#context;
    const { room, user, inviter } = this.#options;
    const inviterName = account(inviter)?.displayName ?? inviter;
    // Phones show only From, so that is where it says who is asking.
    const from = formatAddress(room.uri, `${room.title} (${inviterName})`);
    const fields: Field[] = [
      ["Contact", room.contact],
      ["Referred-By", formatAddress(domain.uriOf(inviter), inviterName)],
      ["Subject", room.title],
      this.#participant.identity,
      ...FOCUS_CAPABILITIES,
      ["Supported", FOCUS_EXTENSIONS.join(", ")],
      SDP_FIELD,
    ];
    const uri = domain.uriOf(user);
    return firstRequest("INVITE", uri, { from, to: formatAddress(uri) }, fields, Buffer.from(offer));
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
    this.#tell(status, reason);
    this.#options.settled();
  }

  #tell(status: number, reason: string): void {
    this.#latest = [status, reason];
    for (const progress of this.#referrers) progress(status, reason);
  }
}
