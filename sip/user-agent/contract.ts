import type { EventEmitter } from "node:events";
import type { Status } from "../documents/pidf/status.ts";
import type { Call, CallOptions, Codec } from "./call-contract.ts";
import type { SipError } from "./sip-error.ts";

export interface UserAgentOptions {
  /** The user's address, such as `sip:ann@example.com`. */
  readonly uri: string;
  readonly password?: string;
  /** Such as `sip:192.0.2.1:5060;transport=tcp`. By default DNS finds the server of `uri`. */
  readonly server?: string;
  /** For digest; by default the user of `uri`. */
  readonly username?: string;
  /** The only realm whose challenges are answered. By default, the one that challenges REGISTER. */
  readonly realm?: string;
  readonly displayName?: string;
  /** The local address; by default every IPv4 interface, or `::` for a server with an IPv6 address. */
  readonly host?: string;
  /** The local port; by default a free one. */
  readonly port?: number;
  /** PEM authorities for the server's certificate, in place of Node's. */
  readonly ca?: string | Buffer;
  /** Also takes requests that do not come through the server, whose From nobody has checked. */
  readonly acceptDirect?: boolean;
}

export interface RegisterOptions {
  /** In seconds; 600 by default. */
  readonly expires?: number;
  /** This device's priority, from 0 to 1. */
  readonly q?: number;
  /** Feature parameters for caller preferences, such as `{ audio: true, mobility: "mobile" }`. */
  readonly features?: Readonly<Record<string, string | boolean>>;
  /** Sent as SDP, so that Moim rings first the devices that share a codec with the caller. */
  readonly codecs?: readonly Codec[];
}

export interface Message {
  readonly from: string;
  /** Without parameters, in lower case. */
  readonly contentType: string;
  readonly text: string;
}

/** An answer to OPTIONS. */
export interface Capabilities {
  readonly methods: readonly string[];
  readonly extensions: readonly string[];
  readonly contentTypes: readonly string[];
  readonly events: readonly string[];
}

export interface SubscribeOptions {
  /** The event package; `presence` by default. */
  readonly event?: string;
  readonly accept?: string;
  /** In seconds; 600 by default. With 0 the state is fetched once. */
  readonly expires?: number;
}

export interface Notification {
  readonly contentType: string;
  readonly text: string;
  /** What a presence document comes to. */
  readonly presence?: { readonly status: Status; readonly note?: string };
}

export interface Subscription extends EventEmitter<{ notify: [notification: Notification] }> {
  /** Rejects with a `SipError` if it is refused. It need not be awaited. */
  readonly accepted: Promise<void>;
  /** Gives the reason, and never rejects. */
  readonly ended: Promise<string>;
  unsubscribe(): void;
}

export interface UserAgentEvents {
  call: [call: Call];
  message: [message: Message];
  /** The registration has begun, has come back, or is gone; with the error, if one ended it. */
  registration: [registered: boolean, error?: SipError];
  /** A listener has thrown, or an invariant is broken. Nothing from the network causes it. */
  error: [error: unknown];
}

/** A `target` is a URI, or a name in the user's own domain. */
export interface UserAgent extends EventEmitter<UserAgentEvents> {
  readonly registered: boolean;
  /** Once this has succeeded, the registration is kept up until `unregister`. */
  register(options?: RegisterOptions): Promise<void>;
  unregister(): Promise<void>;
  call(target: string, options: CallOptions): Call;
  options(target: string): Promise<Capabilities>;
  message(target: string, text: string, contentType?: string): Promise<void>;
  /** Once this has succeeded, the status is kept up until `unpublish`. */
  publish(status: Status, note?: string): Promise<void>;
  unpublish(): Promise<void>;
  subscribe(target: string, options?: SubscribeOptions): Subscription;
  /** Ends every call, subscription, publication and registration, and closes the sockets. */
  close(): Promise<void>;
}
