import type { Credentials } from "../digest/credentials.ts";
import { formatAddress } from "../message/address.ts";
import { formatHostPort, isUri, parseSipUri, sipUriOf, type SipUri } from "../message/uri.ts";
import type { UserAgentOptions } from "./contract.ts";

/** Who the user is and where the server is, checked once. */
export class Account {
  readonly uri: string;
  readonly address: SipUri;
  readonly user: string;
  /** The value of From. */
  readonly from: string;
  /** The Request-URI of REGISTER. */
  readonly domainUri: string;
  readonly server: SipUri;
  readonly credentials: Credentials | undefined;
  readonly realm: string | undefined;

  constructor({ uri, server = uri, username, password, realm, displayName }: UserAgentOptions) {
    const address = parseSipUri(uri);
    if (address?.user === undefined) throw new TypeError(`uri must be like sip:ann@example.com, not ${uri}`);
    const located = parseSipUri(server);
    if (located === undefined) throw new TypeError(`server must be like sip:192.0.2.1:5060, not ${server}`);
    this.address = address;
    this.user = address.user;
    this.domainUri = `${address.scheme}:${formatHostPort(address.host, address.port)}`;
    this.uri = this.#uriOfName(address.user);
    this.from = formatAddress(this.uri, displayName);
    // A sips address is reached over TLS or not at all (RFC 3261 §26.2.2).
    this.server = address.scheme === "sips" ? { ...located, scheme: "sips" } : located;
    this.credentials = password === undefined ? undefined : { username: username ?? address.user, password };
    this.realm = realm;
  }

  uriOf(target: string): string {
    if (isUri(target)) return target;
    if (/^[^\s:@]+$/.test(target)) return this.#uriOfName(target);
    if (isUri(`sip:${target}`) && target.includes("@") && !/^sips?:/i.test(target))
      return `${this.address.scheme}:${target}`;
    throw new TypeError(`"${target}" is neither a name nor a URI`);
  }

  #uriOfName(name: string): string {
    const { scheme, host, port } = this.address;
    return sipUriOf(name, formatHostPort(host, port)).replace("sip", scheme);
  }
}
