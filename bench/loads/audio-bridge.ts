// A room of Janus's AudioBridge, joined over its HTTP API by plain RTP participants.
import { z } from "zod";
import { randomToken } from "../../sip/index.ts";
import { LOOPBACK } from "./phones.ts";
import { PAYLOAD_TYPES, type Bridge, type Codec } from "./room.ts";

const ROOM = 1;
/** Opus is mixed at Moim's rate. PCMU is mixed at its own, which spares Janus the resampling that Moim does. */
const SAMPLING_RATES: Readonly<Record<Codec, number>> = { opus: 16000, PCMU: 8000 };
/** Moim's complexity and bit rate, so that Janus does not pay for a better encode. */
const OPUS_ENCODER = { quality: 3, bitrate: 28000 };

const WITH_ID = z.object({ data: z.object({ id: z.number() }) });
const ACK = z.object({ janus: z.literal("ack") });
const CREATED = z.object({ plugindata: z.object({ data: z.object({ audiobridge: z.literal("created") }) }) });
const JOINED = z.object({ rtp: z.object({ port: z.number() }) });
const ROSTER = z.object({ audiobridge: z.literal("event"), participants: z.array(z.unknown()) });
const EVENT = z.object({ plugindata: z.object({ data: z.union([JOINED, ROSTER]) }) });

/** Without a request, it waits for a session's next event. */
async function ask<T>(url: string, expected: z.ZodType<T>, request?: object): Promise<T> {
  const post = request && { method: "POST", body: JSON.stringify({ ...request, transaction: randomToken() }) };
  const reply: unknown = await (await fetch(url, post)).json();
  const parsed = expected.safeParse(reply);
  if (!parsed.success) throw new Error(`Janus answered ${JSON.stringify(reply)}`);
  return parsed.data;
}

async function attach(url: string): Promise<{ session: string; handle: string }> {
  const session = `${url}/${(await ask(url, WITH_ID, { janus: "create" })).data.id}`;
  const { data } = await ask(session, WITH_ID, { janus: "attach", plugin: "janus.plugin.audiobridge" });
  return { session, handle: `${session}/${data.id}` };
}

export async function audioBridge(url: string, codec: Codec): Promise<Bridge> {
  const create = { request: "create", room: ROOM, sampling_rate: SAMPLING_RATES[codec], allow_rtp_participants: true };
  await ask((await attach(url)).handle, CREATED, { janus: "message", body: create });
  return {
    async join(_caller, port) {
      const { session, handle } = await attach(url);
      const rtp = { ip: LOOPBACK, port, payload_type: PAYLOAD_TYPES[codec] };
      const body = { request: "join", room: ROOM, codec: codec.toLowerCase(), rtp, ...OPUS_ENCODER };
      await ask(handle, ACK, { janus: "message", body });
      // News of the participants may overtake the answer to the join.
      for (;;) {
        const { data } = (await ask(session, EVENT)).plugindata;
        if ("rtp" in data) return data.rtp.port;
      }
    },
  };
}
