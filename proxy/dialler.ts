import { Headers, isSecure, parseSipUri, withoutHeaders } from "../sip/index.ts";
import type { Endpoint, Flow, Hop, Peer, Reply, Request } from "../sip/index.ts";
import type { Anchor, Anchoring, Callee } from "./anchor/anchors.ts";
import { registeredThroughNat } from "./anchor/need.ts";
import { Branch, type Attempt } from "./branch.ts";
import type { CallSetup } from "./calls/setup.ts";
import { forNextHop } from "./dialog-end.ts";
import { fromTrunk } from "./own-calls.ts";
import type { Device, Outside } from "./routing/exchange.ts";
import type { Dial } from "./routing/response-context.ts";
import { attemptOn, shifted } from "./trunk-challenge.ts";

/** What a branch is about to be, for whoever adds its Record-Route. */
export interface Leaving {
  readonly receiver: Peer;
  /** The id of the trunk that it goes to. */
  readonly trunk: string | undefined;
  /** How far its CSeq is above the sender's. */
  readonly shift: number;
  /** Present if its media goes through us. */
  readonly anchor: string | undefined;
  /** Names the branch, if we follow its dialogs. */
  readonly call: string | undefined;
}

export interface DiallerOptions {
  readonly endpoint: Endpoint;
  readonly request: Request;
  /** The Record-Route values for a branch, the sender's side first. */
  readonly recordRoutes: (leaving: Leaving) => readonly string[];
  readonly adapt?: (request: Request, flow: Flow) => Request;
  readonly anchor?: Anchor | undefined;
  readonly setup?: CallSetup | undefined;
  /** Takes the place of a branch's `onReply` once that has had a 2xx. */
  readonly afterAnswer?: ((reply: Reply) => void) | undefined;
}

/** The headers in a target's URI that we honour (RFC 4596 §3.19). Others could forge a sender or a route. */
const EMBEDDABLE = ["Accept-Contact", "Reject-Contact", "Request-Disposition", "Subject", "Priority"];

/** Makes each branch of a request (RFC 3261 §16.6). A sips request takes only flows that are secure. */
export function dialler({ endpoint, request, recordRoutes, adapt, anchor, setup, afterAnswer }: DiallerOptions): Dial {
  const usable = (flow: Flow): boolean => isSecure(flow) || !/^sips:/i.test(request.uri);

  function copy(uri: string, path: readonly string[], breadth: number, leaving: Leaving): Request {
    const base = shifted(adapt?.(request, leaving.receiver.flow) ?? request, leaving.shift);
    const headers = base.headers.clone().set("Max-Breadth", String(breadth));
    const embedded = uri.includes("?") ? parseSipUri(uri)?.headers : undefined;
    for (const name of EMBEDDABLE) {
      const value = embedded?.get(name.toLowerCase());
      if (value !== undefined) headers.set(name, value);
    }
    for (const route of path) headers.add("Route", route);
    for (const route of recordRoutes(leaving)) headers.prepend("Record-Route", route);
    return forNextHop({ method: base.method, uri: withoutHeaders(uri), headers, body: base.body });
  }

  function attempt(
    callee: Callee & { owner: string | undefined },
    uri: string,
    path: readonly string[],
    breadth: number,
  ): Attempt {
    const { peer: receiver, trunk } = callee;
    const branch = setup?.branch(receiver, callee.owner);
    const send = (anchoring?: Anchoring): Attempt =>
      attemptOn(endpoint, receiver, trunk, (again) => {
        const shift = (anchoring?.shift ?? 0) + (again ? 1 : 0);
        const leaving = { receiver, trunk: trunk?.id, shift, anchor: anchoring?.anchor, call: branch?.id };
        const sent = copy(uri, path, breadth, leaving);
        branch?.sent(sent, leaving.anchor);
        return anchoring?.rewrite(sent) ?? sent;
      });
    const whole = anchor?.(callee, send) ?? send();
    if (branch !== undefined) return branch.follow(whole);
    return trunk === undefined ? whole : (onReply) => whole((reply) => onReply(fromTrunk(reply, trunk)));
  }

  function* toDevice({ user, bindings }: Device, breadth: number): Generator<Attempt, undefined> {
    for (const binding of bindings) {
      const { uri, flow, path = [] } = binding;
      if (usable(flow))
        yield attempt(
          { peer: { flow, user }, owner: user, behindNat: registeredThroughNat(binding) },
          uri,
          path,
          breadth,
        );
    }
  }

  async function* toOutside(
    { uri, path = [], trunk, owner }: Outside,
    breadth: number,
  ): AsyncGenerator<Attempt, undefined> {
    const headers = new Headers(path.map((route) => ["Route", route]));
    // Only the operator, by naming it as a trunk, has us send to another program on this machine.
    const shunned = (hop: Hop): boolean => trunk === undefined && endpoint.transport.mayBeOwnService?.(hop) === true;
    for await (const flow of endpoint.flowsTo({ ...request, uri: withoutHeaders(uri), headers }, shunned)) {
      if (usable(flow)) yield attempt({ peer: { flow }, owner, behindNat: false, trunk }, uri, path, breadth);
    }
  }

  return (destination, breadth, onReply) => {
    const attempts = destination.kind === "device" ? toDevice(destination, breadth) : toOutside(destination, breadth);
    return new Branch(endpoint, request, attempts, onReply, afterAnswer);
  };
}
