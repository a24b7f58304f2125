// A room of Janus's AudioBridge, joined by plain RTP participants.
import { z } from "zod";
import { JanusHandle, pluginData } from "./janus-api.ts";
import { LOOPBACK } from "./phones.ts";
import type { Bridge } from "./room.ts";
import { PAYLOAD_TYPES, type Codec } from "./voices.ts";

/** Opus is mixed at Moim's rate. PCMU is mixed at its own, which spares Janus the resampling that Moim does. */
const SAMPLING_RATES: Readonly<Record<Codec, number>> = { opus: 16000, PCMU: 8000 };
/** Moim's complexity and bit rate, so that Janus does not pay for a better encode. */
const OPUS_ENCODER = { quality: 3, bitrate: 28000 };

const CREATED = pluginData(z.object({ audiobridge: z.literal("created"), room: z.number() }));
const JOINED = pluginData(z.object({ rtp: z.object({ port: z.number() }) }));

export async function audioBridge(url: string, codec: Codec): Promise<Bridge> {
  const create = { request: "create", sampling_rate: SAMPLING_RATES[codec], allow_rtp_participants: true };
  const { room } = (await (await JanusHandle.attach(url, "audiobridge")).request(CREATED, create)).plugindata.data;
  return {
    async join(_caller, port) {
      const handle = await JanusHandle.attach(url, "audiobridge");
      const rtp = { ip: LOOPBACK, port, payload_type: PAYLOAD_TYPES[codec] };
      const body = { request: "join", room, codec: codec.toLowerCase(), rtp, ...OPUS_ENCODER };
      return (await handle.order(JOINED, body)).plugindata.data.rtp.port;
    },
  };
}
