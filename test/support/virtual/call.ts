import {
  dial,
  Refusal,
  ROOM_COMMAND_TYPE,
  SDP_FIELD,
  SDP_TYPE,
  Session,
  success,
  type Dialog,
  type Ending,
  type Field,
  type Reply,
  type RoomCommand,
  type ServerTransaction,
} from "../../../sip/index.ts";
import type { HeaderChanges, UserAgent } from "./user-agent.ts";

export interface CallOptions {
  readonly headers?: HeaderChanges;
  readonly sdp?: string;
  /** The methods that it says it allows. */
  readonly allow?: string;
}

export function audioSdp({
  address = "198.51.100.99",
  formats = "0",
  lines = [] as string[],
  profile = "RTP/AVP",
} = {}) {
  const head = ["v=0", "o=- 1 1 IN IP4 198.51.100.99", "s=-", `c=IN IP4 ${address}`, "t=0 0"];
  return [...head, `m=audio 4000 ${profile} ${formats}`, ...lines, ""].join("\r\n");
}

/** One call as a test's device sees it. */
export class Call {
  readonly device: UserAgent;
  /** What it offers and answers with. */
  sdp: string;
  remoteSdp = "";
  readonly provisional: Reply[] = [];
  final: Reply | undefined;
  invite: ServerTransaction | undefined;
  session: Session | undefined;
  ending: Ending | undefined;
  cancelled: string | undefined;
  cancel = () => {};
  readonly #allow: string;

  private constructor(device: UserAgent, { sdp = audioSdp(), allow = "INVITE, ACK, BYE, CANCEL" }: CallOptions) {
    this.device = device;
    this.sdp = sdp;
    this.#allow = allow;
  }

  static outgoing(device: UserAgent, target: string, options: CallOptions = {}) {
    const call = new Call(device, options);
    const headers = { "Content-Type": SDP_TYPE, Allow: call.#allow, ...options.headers };
    const sent = dial(
      { dialogs: device.dialogs, send: device.send, invite: device.build("INVITE", target, headers, call.sdp) },
      {
        progress: (reply) => call.provisional.push(reply),
        failed: (reply) => (call.final = reply),
        answered(dialog, reply, acknowledge) {
          call.final = reply;
          void call.#open(dialog, "caller").answered(reply, acknowledge);
        },
      },
    );
    call.cancel = () => sent.cancel();
    return call;
  }

  static incoming(device: UserAgent, invite: ServerTransaction) {
    const call = new Call(device, {});
    call.invite = invite;
    invite.onCancel = ({ headers }) => {
      call.cancelled = headers.get("reason") ?? "no reason";
      invite.reply(487);
    };
    invite.reply(180);
    return call;
  }

  get status() {
    return this.final?.status;
  }

  get dialog() {
    return this.session!.dialog;
  }

  /** The port in the other side's SDP. */
  get remotePort() {
    return Number(/m=audio (\d+)/.exec(this.remoteSdp)?.[1]);
  }

  /** The URI in the other side's Contact. */
  get remoteTarget() {
    return this.dialog.state.remoteTarget;
  }

  /** Sends the 200, and lets no time pass. */
  async pickUp() {
    const dialog = this.device.dialogs.asServer(this.invite!, { contact: this.device.contact });
    if (dialog instanceof Refusal) throw new Error(dialog.cause);
    await this.#open(dialog, "callee").answer(this.invite!);
  }

  async answer() {
    await this.pickUp();
    await this.#settle();
    return this;
  }

  async reject(status: number) {
    this.invite!.reply(status);
    await this.#settle();
  }

  async hangUp() {
    this.session!.hangUp();
    await this.#settle();
  }

  async reinvite(sdp: string) {
    this.sdp = sdp;
    this.session!.renegotiate();
    await this.#settle();
  }

  /** Any request within the dialog. A body is SDP. */
  begin(method: string, fields: Field[] = [], sdp?: string) {
    const request = this.dialog.build(method, sdp ? [...fields, SDP_FIELD] : fields, Buffer.from(sdp ?? ""));
    return this.device.begin(request, (one, onReply) => this.dialog.send(one, onReply));
  }

  request(method: string, fields?: Field[], sdp?: string) {
    return this.begin(method, fields, sdp).final();
  }

  /** A request within the dialog with a body of any type. What it brings about has been told when it resolves. */
  async send(method: string, type: string, body: string, fields: Field[] = []) {
    const request = this.dialog.build(method, [...fields, ["Content-Type", type]], Buffer.from(body));
    const reply = await this.device.begin(request, (one, onReply) => this.dialog.send(one, onReply)).final();
    await this.#settle();
    return reply;
  }

  /** Gives the room a command, and returns its status. */
  async command(command: RoomCommand["command"], more: { target?: string; subject?: string } = {}) {
    return (await this.send("MESSAGE", ROOM_COMMAND_TYPE, JSON.stringify({ command, ...more }))).status;
  }

  /** The endpoint that a room says this call is. */
  get entity() {
    return (this.final ?? this.invite!.request).headers.get("moim-endpoint")!.slice(1, -1);
  }

  /** The Replaces header with which the other side would know this call. */
  get replaces() {
    const { callId, localTag, remoteTag } = this.dialog.state;
    return `${callId};to-tag=${remoteTag};from-tag=${localTag}`;
  }

  #settle() {
    return this.device.clock.advance(100);
  }

  #open(dialog: Dialog, role: "caller" | "callee") {
    const negotiator = {
      offer: async () => this.sdp,
      answer: async (offer: string) => ((this.remoteSdp = offer), this.sdp),
      accept: (answer: string) => ((this.remoteSdp = answer), success(undefined)),
    };
    const events = {
      request: (transaction: ServerTransaction) => void transaction.reply(200),
      ended: (ending: Ending) => (this.ending = ending),
    };
    const timer = { interval: 86_400, min: 90 };
    const capabilities: Field[] = [["Allow", this.#allow]];
    return (this.session = new Session(
      dialog,
      { negotiator, events, timer, supported: ["timer"], capabilities },
      role,
    ));
  }
}
