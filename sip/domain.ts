import { isIP } from "node:net";
import { formatHostPort, sipUriOf, type SipUri } from "./message/uri.ts";

export interface DomainOptions {
  /** The host of our own URIs: the configured name, or else an address of ours. */
  readonly host: string;
  /** Goes in our own URIs, when `host` alone would not reach us. */
  readonly port?: number | undefined;
  /** Whether another host and port also stand for us. */
  readonly isAlias: (host: string, port: number | undefined) => boolean;
}

/** Which URIs are ours, and how we write them. */
export class Domain {
  /** The part after the `@`. */
  readonly name: string;
  readonly #options: DomainOptions;
  /** A name is ours on any port. An address may be shared with other programs. */
  readonly #anyPort: boolean;

  constructor(options: DomainOptions) {
    this.#options = options;
    this.#anyPort = options.port === undefined && isIP(options.host) === 0;
    this.name = formatHostPort(options.host, options.port);
  }

  includes(uri: SipUri | undefined): uri is SipUri {
    if (uri === undefined) return false;
    const host = uri.host.endsWith(".") ? uri.host.slice(0, -1) : uri.host;
    const named = host === this.#options.host && (this.#anyPort || uri.port === this.#options.port);
    return named || this.#options.isAlias(host, uri.port);
  }

  /** The user or room that a URI of ours names, in lower case. */
  nameIn(uri: SipUri | undefined): string | undefined {
    return this.includes(uri) ? uri.user?.toLowerCase() : undefined;
  }

  uriOf(name: string): string {
    return sipUriOf(name, this.name);
  }
}
