import { isSecure, isSuccess, sequenceOf, type Dialogs, type Endpoint, type Flow, type Reply } from "../sip/index.ts";
import type { Binding } from "./binding.ts";
import { presentPeer } from "./devices.ts";
import type { Trunk } from "./routing/trunks.ts";
import { attemptOn, shifted } from "./trunk-challenge.ts";

export type DialogSend = NonNullable<ConstructorParameters<typeof Dialogs>[1]>;

/** The flow on which we dialled a trunk. A dialog stores its flow, and so knows its trunk after a restart too. */
interface TrunkFlow extends Flow {
  readonly trunk?: string;
}

export function fromTrunk(reply: Reply, { id }: Trunk): Reply {
  if (reply.flow === undefined) return reply;
  const flow: TrunkFlow = { ...reply.flow, trunk: id };
  return { ...reply, flow };
}

/** Sends the requests of this server's own dialogs, and answers a challenge in one that it began with a trunk. */
export function answeringTrunks(endpoint: Endpoint, trunks: readonly Trunk[]): DialogSend {
  return (state, request, onReply) => {
    const flow: TrunkFlow = state.peer.flow;
    const trunk = trunks.find(({ id }) => id === flow.trunk);
    let sent = request;
    const build = (again: boolean): typeof request =>
      again ? (sent = shifted(request, ++state.localSequence - sequenceOf(request))) : request;
    const attempt = attemptOn(endpoint, state.peer, trunk, build);
    return attempt((reply) => {
      // The ACK is built from the request, and must have the CSeq that the trunk last saw.
      if (sent !== request && isSuccess(reply.status)) request.headers.set("CSeq", sent.headers.get("cseq") ?? "");
      onReply(reply);
    });
  };
}

/**
 * Moves a dialog whose connection has gone to the one on which its device has registered since. The endpoint does that
 * for a device that keeps its Contact, but many phones put each connection's port in it.
 */
export function followingDevices(
  { transport }: Endpoint,
  bindings: (user: string) => readonly Binding[],
  send: DialogSend,
): DialogSend {
  return (state, request, onReply) => {
    const { instance, peer } = state;
    if (instance !== undefined && peer.user !== undefined && !transport.isOpen(peer.flow)) {
      const isHeir = ({ flow }: Binding): boolean => transport.isOpen(flow) && (isSecure(flow) || !isSecure(peer.flow));
      const heir = bindings(peer.user).findLast((binding) => binding.instance === instance && isHeir(binding));
      if (heir !== undefined) state.peer = { flow: heir.flow, user: peer.user };
    }
    if (peer.flow.protocol === "UDP" && transport.hasLostEdge?.(peer.flow) === true) {
      const present = presentPeer(bindings, peer, state.remoteTarget);
      if (present.flow !== peer.flow) state.peer = present;
    }
    return send(state, request, onReply);
  };
}
