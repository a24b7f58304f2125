import { isIP } from "node:net";
import type { DialogSend } from "../dialog/dialog.ts";
import { withCredentials } from "../digest/credentials.ts";
import type { Endpoint } from "../endpoint.ts";
import { Refusal } from "../message/response.ts";
import { parseSipUri } from "../message/uri.ts";
import { madeUpReply, type Send } from "../transaction/outgoing-request.ts";
import { isSecure } from "../transport/flow.ts";
import type { Account } from "./account.ts";
import type { Line } from "./line.ts";
import { withLongerIntervals, withRedirects } from "./retries.ts";

/** What a Moim that was set up without a domain calls its realm. */
const NAMELESS_REALM = "moim";
const CLOSED = new Refusal(408, "The user agent was closed before a response came");

/** Credentials from an earlier attempt are spent, and may be meant for somewhere else. */
function afresh(send: Send): Send {
  return (request, onReply) => {
    request.headers.remove("authorization").remove("proxy-authorization");
    return send(request, onReply);
  };
}

/** The ways that a phone's requests go out, with every response that only asks for another attempt dealt with. */
export class Sender {
  /** For REGISTER, which tells us the realm and is never redirected. */
  readonly toRegistrar: Send;
  /** For any other request outside a dialog. */
  readonly first: Send;
  readonly #endpoint: Endpoint;
  readonly #account: Account;
  readonly #line: Line;
  #realm: string | undefined;
  /** How to fail each request that awaits a final response. */
  readonly #pending = new Set<() => void>();

  constructor(endpoint: Endpoint, account: Account, line: Line) {
    this.#endpoint = endpoint;
    this.#account = account;
    this.#line = line;
    this.#realm = account.realm;
    const toServer = this.#counted(line.send);
    const viaServer = withLongerIntervals(this.#authenticated(toServer, (realm) => this.#isOurs(realm)));
    const direct = withLongerIntervals(
      afresh(this.#counted((request, onReply) => endpoint.request(request, undefined, onReply))),
    );
    this.toRegistrar = withLongerIntervals(this.#authenticated(toServer, (realm) => (this.#realm ??= realm) === realm));
    this.first = withRedirects(viaServer, (uri) => (this.#isDevice(uri) ? direct : viaServer));
  }

  /** How many requests await a final response. */
  get pending(): number {
    return this.#pending.size;
  }

  /** Timers do not keep a process alive, so without its sockets no request would ever time out. */
  close(): void {
    for (const fail of Array.from(this.#pending)) fail();
  }

  readonly inDialog: DialogSend = (state, request, onReply) => {
    const line = this.#line;
    const { flow } = state.peer;
    if (!line.leadsToServer(flow) && !(state.routeSet.length > 0 && line.comesFromServer(flow))) {
      return this.#counted((copy, receive) => this.#endpoint.request(copy, state.peer, receive))(request, onReply);
    }
    let attempts = 0;
    const attempt: Send = (again, receive) => {
      // Other requests of the dialog may have gone out since the one that was challenged.
      if (attempts++ > 0) again.headers.set("CSeq", `${++state.localSequence} ${again.method}`);
      return this.#counted(line.send)(again, (reply) => {
        if (reply.flow !== undefined && reply.flow !== state.peer.flow) state.peer = { flow: reply.flow };
        receive(reply);
      });
    };
    return this.#authenticated(attempt, (realm) => this.#isOurs(realm))(request, onReply);
  };

  /** A proxy passes on the challenges of whoever is behind it, so coming from the server is not enough. */
  #isOurs(realm: string): boolean {
    if (this.#realm !== undefined) return realm === this.#realm;
    return realm.toLowerCase() === this.#account.address.host || realm === NAMELESS_REALM;
  }

  /** A redirect server names devices, and does not relay to them. A phone on TLS never leaves it for one. */
  #isDevice(uri: string): boolean {
    const target = parseSipUri(uri);
    const { flow } = this.#line;
    if (target === undefined || isIP(target.host) === 0 || flow === undefined || isSecure(flow)) return false;
    const { host, port = 5060 } = this.#account.address;
    const hop = { protocol: flow.protocol, address: target.host, port: target.port ?? 5060 };
    return !this.#line.leadsToServer(hop) && (hop.address !== host || hop.port !== port);
  }

  #authenticated(send: Send, trusts: (realm: string) => boolean): Send {
    const { credentials } = this.#account;
    return credentials === undefined ? send : afresh(withCredentials(send, credentials, trusts));
  }

  /** A transaction keeps its request for ACK and CANCEL, so it gets a copy that later attempts do not change. */
  #counted(send: Send): Send {
    return (request, onReply) => {
      let abandoned = false;
      const fail = (): void => {
        abandoned = true;
        this.#pending.delete(fail);
        onReply(madeUpReply(request, CLOSED));
      };
      this.#pending.add(fail);
      return send({ ...request, headers: request.headers.clone() }, (reply) => {
        if (reply.status >= 200) this.#pending.delete(fail);
        if (!abandoned) onReply(reply);
      });
    };
  }
}
