import { dial, SDP_FIELD, type Reply } from "../../sip/index.ts";
import type { Teardown } from "../teardown.ts";
import { LOOPBACK, refusalOf, type Phones } from "./phones.ts";
import type { Bridge } from "./room.ts";
import type { VideoBridge } from "./video.ts";
import { PAYLOAD_TYPES, type Codec } from "./voices.ts";
import { type VideoLine, WebRtcClient } from "./webrtc-client.ts";

const ENCODINGS: Readonly<Record<Codec, string>> = { opus: "opus/48000/2", PCMU: "PCMU/8000" };

function offer(codec: Codec, port: number): string {
  return [
    "v=0",
    `o=- ${port} 1 IN IP4 ${LOOPBACK}`,
    "s=-",
    `c=IN IP4 ${LOOPBACK}`,
    "t=0 0",
    `m=audio ${port} RTP/AVP ${PAYLOAD_TYPES[codec]}`,
    `a=rtpmap:${PAYLOAD_TYPES[codec]} ${ENCODINGS[codec]}`,
    // A caller has one socket, and the next port may be another caller's.
    "a=rtcp-mux",
    "a=ptime:20",
    "",
  ].join("\r\n");
}

/** Dialling this makes a room, which is far quicker than adding one by the command line. */
export const FACTORY = "conference";

/** Gives the SDP of the answer, and the room that gave it. */
async function call(
  phones: Phones,
  user: string | undefined,
  room: string,
  sdp: string,
): Promise<{ sdp: string; room: string }> {
  if (user === undefined) throw new RangeError("There are more callers than users");
  const invite = phones.build("INVITE", user, room, [SDP_FIELD], sdp);
  const answer = await new Promise<Reply>((resolve, reject) => {
    dial(
      { dialogs: phones.dialogs, send: phones.sendAs(user), invite },
      {
        progress: () => undefined,
        answered: (_dialog, reply) => resolve(reply),
        failed: (reply) => reject(refusalOf(invite, reply)),
      },
    );
  });
  return { sdp: answer.body.toString(), room: /sip:([^@]+)@/.exec(answer.headers.get("contact") ?? "")?.[1] ?? room };
}

/** A room that each of `users` joins with an authenticated INVITE. At the factory, the first must join alone. */
export function dialIn(phones: Phones, room: string, users: readonly string[], codec: Codec): Bridge {
  return {
    async join(caller, port) {
      const answer = await call(phones, users[caller], room, offer(codec, port));
      room = answer.room;
      const mediaPort = /^m=audio ([1-9]\d*) /m.exec(answer.sdp)?.[1];
      if (mediaPort === undefined) throw new Error(`The answer to ${users[caller]} accepts no audio`);
      return Number(mediaPort);
    },
  };
}

/** New rooms joined by WebRTC, with a video line for each of the others. The first also carries the camera. */
export function dialInWithVideo(phones: Phones, users: readonly string[], teardown: Teardown): VideoBridge {
  return async (participants) => {
    let room = FACTORY;
    const clients: WebRtcClient[] = [];
    for (const { number, ssrc, receive } of participants) {
      const lines = participants.slice(1).map((_, index): VideoLine => {
        return index === 0 ? { mid: "0", direction: "sendrecv", ssrc } : { mid: `${index}`, direction: "recvonly" };
      });
      const client = new WebRtcClient(LOOPBACK, receive, teardown);
      await client.offer(lines, async (sdp) => {
        const answer = await call(phones, users[number], room, sdp);
        room = answer.room;
        return answer.sdp;
      });
      clients.push(client);
    }
    return clients;
  };
}
