// A partition's share of what its node has, cut off when its lease is.
import type { MediaRoom, Mixer } from "../../mixer/index.ts";
import type { Receiver, Transport } from "../../sip/index.ts";
import type { Edges } from "./edges.ts";
import type { Fence } from "./fence.ts";
import type { Voice } from "./letters.ts";

export function fencedTransport(
  edges: Edges,
  fence: Fence,
  voice: Voice,
  isBusy: () => boolean,
  attach: (receiver: Receiver) => void,
): Transport {
  return {
    attach,
    send(flow, data) {
      if (fence.isOpen) return edges.send(flow, data, voice);
      return edges.isOpen(flow) && fence.hold(() => edges.send(flow, data, voice));
    },
    isOpen: (flow) => edges.isOpen(flow),
    connect: async (hop, timeout, serverName) => (fence.isOver ? undefined : edges.connect(hop, timeout, serverName)),
    localEnd: (flow) => edges.localEnd(flow),
    vouch: (flow, user) => edges.vouch(flow, user),
    dismiss: (flow, cause) => edges.dismiss(flow, cause),
    hasLostEdge: (flow) => edges.hasLostEdge(flow),
    queueDelay: () => (isBusy() ? Infinity : edges.queueDelay()),
    mayBeOwnService: (hop) => edges.mayBeOwnService(hop),
  };
}

/** Closing it closes the rooms that were opened through it, and any that is opened later. */
export function shareOf(mixer: Mixer): Mixer {
  const rooms = new Set<MediaRoom>();
  let closed = false;
  return {
    openRoom(mode) {
      const room = mixer.openRoom(mode);
      if (closed) room.close();
      else rooms.add(room);
      return {
        openStream: (...given) => room.openStream(...given),
        restoreStream: (...given) => room.restoreStream(...given),
        openWebRtc: (...given) => room.openWebRtc(...given),
        play: (sound) => room.play(sound),
        record: (...given) => room.record(...given),
        close() {
          if (rooms.delete(room)) room.close();
        },
      };
    },
    async close() {
      closed = true;
      for (const room of rooms) room.close();
      rooms.clear();
    },
  };
}
