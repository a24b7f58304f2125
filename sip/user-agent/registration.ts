import { randomUUID } from "node:crypto";
import type { Timer } from "../clock.ts";
import { firstRequest } from "../dialog/first-request.ts";
import { parseAddress } from "../message/address.ts";
import { formatParameters, isToken, parseSeconds, quote } from "../message/grammar.ts";
import type { Field } from "../message/headers.ts";
import { sequenceOf, type Request } from "../message/message.ts";
import { sameUri } from "../message/uri.ts";
import { SDP_FIELD } from "../session/negotiator.ts";
import type { Reply } from "../transaction/outgoing-request.ts";
import { ALLOW, checkSeconds, DEFAULT_EXPIRES, METHODS, requestTo, type Context } from "./context.ts";
import type { RegisterOptions } from "./contract.ts";
import { describeCodecs } from "./local-media.ts";
import { ask, errorOf } from "./outcome.ts";
import { Renewal } from "./renewal.ts";
import { SipError } from "./sip-error.ts";

/** The longest gaps between keep-alives (RFC 5626 §4.4). */
const KEEP_ALIVE_ON_UDP = 29_000;
const KEEP_ALIVE_ON_STREAM = 120_000;

interface Wish {
  readonly expires: number;
  readonly parameters: string;
  readonly sdp: string | undefined;
}

/** A device that declares features declares its methods too, or calls would rank it last (RFC 3841 §7.2.2). */
function wishOf({ expires = DEFAULT_EXPIRES, q, features, codecs }: RegisterOptions): Wish {
  checkSeconds(expires, 1);
  if (q !== undefined && !(q >= 0 && q <= 1)) throw new RangeError(`q must be from 0 to 1, not ${q}`);
  const declared: [string, string | boolean][] = features
    ? Object.entries({ methods: METHODS.join(), ...features })
    : [];
  const parameters = declared.map(([name, value]): Field => {
    if (!isToken(name)) throw new TypeError(`"${name}" cannot name a feature`);
    return [name, value === true ? "" : quote(value === false ? "FALSE" : value)];
  });
  if (q !== undefined) parameters.push(["q", String(Number(q.toFixed(3)))]);
  return { expires, parameters: formatParameters(parameters), sdp: codecs && describeCodecs(codecs) };
}

/** This device's binding (RFC 3261 §10.2), tied to its flow (RFC 5626 §4.2). */
export class Registration {
  readonly #context: Context;
  readonly #changed: (registered: boolean, error?: SipError) => void;
  readonly #renewal: Renewal;
  readonly #instance = `"<urn:uuid:${randomUUID()}>"`;
  /** Every REGISTER continues the Call-ID and CSeq of the one before. */
  #last: Request | undefined;
  #wish: Wish | undefined;
  #registered = false;
  #keepAlive: Timer | undefined;

  constructor(context: Context, changed: (registered: boolean, error?: SipError) => void) {
    this.#context = context;
    this.#changed = changed;
    this.#renewal = new Renewal(
      context.endpoint,
      async () => this.#wish && this.#bind(this.#wish),
      (error, final) => {
        if (final) this.#wish = undefined;
        this.#become(false, error);
      },
    );
    context.line.on("lost", () => this.#become(false, new SipError(503, "The connection to the server was lost")));
    context.line.on("restored", () => this.#renewal.now());
  }

  get registered(): boolean {
    return this.#registered;
  }

  register(options: RegisterOptions): Promise<void> {
    const wish = wishOf(options);
    return this.#renewal.inTurn(() => this.#bind(wish));
  }

  unregister(): Promise<void> {
    return this.#renewal.inTurn(async () => {
      if (this.#wish === undefined) return;
      this.#wish = undefined;
      this.#renewal.stop();
      this.#become(false);
      await ask(this.#context.sender.toRegistrar, this.#build({ expires: 0, parameters: "", sdp: undefined }));
    });
  }

  close(): Promise<void> {
    this.#renewal.close();
    return this.unregister();
  }

  async #bind(wish: Wish): Promise<void> {
    const request = this.#build(wish);
    const reply = await ask(this.#context.sender.toRegistrar, request);
    // A 423 may have lengthened it.
    const expires = Number(request.headers.get("expires"));
    this.#wish = { ...wish, expires };
    this.#renewal.granted(this.#grantedIn(reply) ?? expires);
    this.#become(true);
  }

  #build({ expires, parameters, sdp }: Wish): Request {
    const { account, contactUri } = this.#context;
    const fields: Field[] = [
      ["Contact", `<${contactUri}>;+sip.instance=${this.#instance};reg-id=1${parameters}`],
      ["Expires", String(expires)],
      ["Supported", "outbound, path"],
      ALLOW,
      ...(sdp === undefined ? [] : [SDP_FIELD]),
    ];
    const parties = { from: account.from, to: account.from };
    const request = firstRequest("REGISTER", account.domainUri, parties, fields, Buffer.from(sdp ?? ""));
    const last = this.#last;
    if (last)
      request.headers.set("Call-ID", last.headers.get("call-id") ?? "").set("CSeq", `${sequenceOf(last) + 1} REGISTER`);
    return (this.#last = request);
  }

  /** The 200 lists the user's other devices too (RFC 3261 §10.2.4). */
  #grantedIn({ headers }: Reply): number | undefined {
    const contacts = headers.list("contact").flatMap((value) => parseAddress(value) ?? []);
    const own =
      contacts.find(({ parameters }) => parameters.get("+sip.instance") === this.#instance) ??
      contacts.find(({ uri }) => sameUri(uri, this.#context.contactUri));
    return parseSeconds(own?.parameters.get("expires") ?? headers.get("expires"));
  }

  #become(registered: boolean, error?: SipError): void {
    this.#keepAlive?.cancel();
    if (registered) this.#pingLater();
    if (registered === this.#registered) return;
    this.#registered = registered;
    this.#changed(registered, error);
  }

  /** An OPTIONS holds a NAT open, and on every transport its response shows that the server is there. */
  #pingLater(): void {
    const { endpoint, line, account } = this.#context;
    const longest = line.flow?.protocol === "UDP" ? KEEP_ALIVE_ON_UDP : KEEP_ALIVE_ON_STREAM;
    this.#keepAlive = endpoint.clock.after(longest * (0.8 + Math.random() / 5), () => {
      this.#pingLater();
      line.send(requestTo(this.#context, "OPTIONS", account.domainUri, []), (reply) => {
        if (reply.flow !== undefined || !this.#registered) return;
        this.#renewal.now();
        this.#become(false, errorOf(reply));
      });
    });
  }
}
