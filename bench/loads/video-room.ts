// Janus's VideoRoom. Each participant publishes on one transport and subscribes to all the others on a second.
import { networkInterfaces } from "node:os";
import { z } from "zod";
import type { Teardown } from "../teardown.ts";
import { JanusHandle, pluginData } from "./janus-api.ts";
import type { VideoBridge } from "./video.ts";
import { WebRtcClient } from "./webrtc-client.ts";

/** Janus is spared the work of every header extension. */
const ROOM = {
  videocodec: "vp8",
  audiolevel_ext: false,
  videoorient_ext: false,
  playoutdelay_ext: false,
  transport_wide_cc_ext: false,
};

const CREATED = pluginData(z.object({ videoroom: z.literal("created"), room: z.number() }));
const STARTED = pluginData(z.object({ started: z.literal("ok") }));
const DESCRIBED = z.object({ jsep: z.object({ sdp: z.string() }) });

/** Janus will not use loopback for ICE, so it is met on the other address of the benchmark's private network. */
function ownAddress(): string {
  const own = Object.values(networkInterfaces())
    .flat()
    .find((one) => one?.family === "IPv4" && !one.internal);
  if (own === undefined || !process.env.MOIM_ISOLATED) throw new Error("VideoRoom needs test/support/isolated");
  return own.address;
}

export function videoRoom(url: string, teardown: Teardown): VideoBridge {
  const host = ownAddress();
  const attach = (): Promise<JanusHandle> => JanusHandle.attach(url, "videoroom");
  return async (participants) => {
    const create = { request: "create", publishers: participants.length, ...ROOM };
    const { room } = (await (await attach()).request(CREATED, create)).plugindata.data;
    const publishers: WebRtcClient[] = [];
    for (const { ssrc } of participants) {
      const client = new WebRtcClient(host, () => undefined, teardown);
      await client.offer([{ mid: "0", direction: "sendonly", ssrc }], async (sdp) => {
        const join = { request: "joinandconfigure", ptype: "publisher", room, id: ssrc };
        return (await (await attach()).order(DESCRIBED, join, { type: "offer", sdp })).jsep.sdp;
      });
      publishers.push(client);
    }
    for (const { ssrc, receive } of participants) {
      const streams = participants.filter((other) => other.ssrc !== ssrc).map((other) => ({ feed: other.ssrc }));
      const handle = await attach();
      const { jsep } = await handle.order(DESCRIBED, { request: "join", ptype: "subscriber", room, streams });
      await new WebRtcClient(host, receive, teardown).answer(jsep.sdp, (sdp) =>
        handle.order(STARTED, { request: "start" }, { type: "answer", sdp }),
      );
    }
    return publishers;
  };
}
