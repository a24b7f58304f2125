import {
  Dialogs,
  Endpoint,
  firstRequest,
  formatHostPort,
  PIDF_TYPE,
  presenceWith,
  sequenceOf,
  tagOf,
  withCredentials,
  writePidf,
  type Field,
  type Flow,
  type Protocol,
  type Reply,
  type Request,
  type Send,
  type ServerTransaction,
  type Status,
} from "../../../sip/index.ts";
import { Call, type CallOptions } from "./call.ts";
import type { VirtualClock } from "./clock.ts";
import type { Host } from "./network.ts";
import type { HeaderChanges, UserAgent } from "./user-agent.ts";
import { Watch } from "./watch.ts";

export const DOMAIN = "example.test";

export const uriOf = (name: string) => (name.includes(":") ? name : `sip:${name}@${DOMAIN}`);

export interface DeviceOptions {
  readonly protocol?: Protocol;
  readonly behindNat?: boolean;
  readonly password?: string;
  /** The server that it talks to, where there are several. */
  readonly at?: Host;
}

export const NO_DNS = { naptr: async () => [], srv: async () => [], addresses: async () => [] };

/** A scriptable phone. Each method that returns a promise runs the clock until it has its answer. */
export class Device implements UserAgent {
  readonly user: string;
  readonly host: Host;
  readonly clock: VirtualClock;
  readonly endpoint: Endpoint;
  readonly dialogs: Dialogs;
  readonly contactUri: string;
  /** Every new request that it has received, ACK and CANCEL aside. */
  readonly inbox: ServerTransaction[] = [];
  /** Incoming calls that `incoming` has not yet returned. */
  readonly ringing: Call[] = [];
  /** Sees each new request first, and returns true if it has dealt with it. */
  intercept: ((transaction: ServerTransaction) => unknown) | undefined;
  flow: Flow;
  readonly send: Send;
  readonly sendPlain: Send = (request, onReply) => this.endpoint.request(request, { flow: this.flow }, onReply);
  #server: Host;
  #registration: Request | undefined;

  constructor(
    user: string,
    host: Host,
    server: Host,
    clock: VirtualClock,
    onFault: (fault: unknown) => void,
    { protocol = "UDP", password = `pw-${user}` }: DeviceOptions,
  ) {
    this.user = user;
    this.host = host;
    this.clock = clock;
    this.#server = server;
    this.flow = host.open(protocol, server);
    const { address, port } = host.localEnd();
    this.contactUri = protocol.startsWith("WS")
      ? `sip:${user}@${address.replaceAll(".", "-")}.invalid;transport=ws`
      : `sip:${user}@${formatHostPort(address, port)}${protocol === "UDP" ? "" : `;transport=${protocol.toLowerCase()}`}`;
    const limits = { maxMessageBytes: Infinity, maxTransactions: Infinity };
    this.endpoint = new Endpoint({ clock, transport: host, resolver: NO_DNS, onFault, ...limits });
    this.dialogs = new Dialogs(this.endpoint);
    this.send = withCredentials(this.sendPlain, { username: user, password });
    this.endpoint.start({
      request: (transaction) => this.#receive(transaction),
      ack: (request) => this.dialogs.find(request)?.ack?.(request),
    });
  }

  get contact() {
    return `<${this.contactUri}>`;
  }

  reconnect(server = this.#server) {
    this.#server = server;
    this.flow = this.host.open(this.flow.protocol, this.#server);
  }

  received(method: string) {
    return this.inbox.map(({ request }) => request).filter((request) => request.method === method);
  }

  build(method: string, target: string, changes: HeaderChanges = {}, body: string | Buffer = "") {
    const parties = { from: `<${uriOf(this.user)}>`, to: `<${uriOf(target)}>` };
    const fields: Field[] = [["Contact", this.contact]];
    const request = firstRequest(method, uriOf(target), parties, fields, Buffer.from(body));
    for (const [name, value] of Object.entries(changes)) {
      if (value === undefined) request.headers.remove(name.toLowerCase());
      else request.headers.set(name, value);
    }
    return request;
  }

  /** Sends without waiting. The replies collect in the array. */
  begin(request: Request, send = this.send) {
    const replies: Reply[] = [];
    const sent = send(request, (reply) => replies.push(reply));
    const final = () => this.clock.until(() => replies.find(({ status }) => status >= 200));
    return { request, replies, final, cancel: () => sent.cancel() };
  }

  request(method: string, target: string, changes?: HeaderChanges, body?: string | Buffer) {
    return this.begin(this.build(method, target, changes, body)).final();
  }

  register(changes: HeaderChanges = {}) {
    const last = this.#registration;
    const series = last && { "Call-ID": last.headers.get("call-id"), CSeq: `${sequenceOf(last) + 1} REGISTER` };
    this.#registration = this.build("REGISTER", `sip:${DOMAIN}`, {
      To: `<${uriOf(this.user)}>`,
      ...series,
      ...changes,
    });
    return this.begin(this.#registration).final();
  }

  /** A PUBLISH of a status; with none, a refresh or removal. `of` is the reply that gave the publication's ETag. */
  publication(status?: Status, of?: Reply, changes: HeaderChanges = {}, note?: string) {
    const body = status && writePidf(presenceWith(uriOf(this.user), status, { note }));
    const headers = {
      Event: "presence",
      "Content-Type": body && PIDF_TYPE,
      "SIP-If-Match": of?.headers.get("sip-etag"),
    };
    return this.build("PUBLISH", this.user, { ...headers, ...changes }, body);
  }

  publish(...args: Parameters<Device["publication"]>) {
    return this.begin(this.publication(...args)).final();
  }

  /** Resolves with the first NOTIFY or the refusal. */
  watch(target: string, changes: HeaderChanges = {}) {
    return new Watch(this, this.build("SUBSCRIBE", target, { Event: "presence", ...changes })).started();
  }

  watchRoom(room: string, changes: HeaderChanges = {}) {
    return this.watch(room, { Event: "conference", ...changes });
  }

  /** A REFER outside any dialog. */
  refer(to: string, target: string, changes: HeaderChanges = {}) {
    return new Watch(this, this.build("REFER", to, { "Refer-To": `<${uriOf(target)}>`, ...changes })).started();
  }

  /** Starts a call without waiting. */
  dial(target: string, options?: CallOptions) {
    return Call.outgoing(this, target, options);
  }

  /** Resolves once the call is answered or has failed, and the ACK has arrived. */
  async call(target: string, options?: CallOptions) {
    const call = this.dial(target, options);
    await this.clock.until(() => call.final);
    await this.clock.advance(50);
    return call;
  }

  incoming() {
    return this.clock.until(() => this.ringing.shift());
  }

  #receive(transaction: ServerTransaction) {
    const { request } = transaction;
    this.inbox.push(transaction);
    if (this.intercept?.(transaction) === true) return;
    if (tagOf(request.to) !== undefined) {
      const dialog = this.dialogs.find(request);
      return dialog ? dialog.receive(transaction) : void transaction.reply(481);
    }
    if (request.method === "INVITE") this.ringing.push(Call.incoming(this, transaction));
    else transaction.reply(200);
  }
}
