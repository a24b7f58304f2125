import { dial, SDP_FIELD, type Reply } from "../../sip/index.ts";
import { LOOPBACK, refusalOf, type Phones } from "./phones.ts";
import { PAYLOAD_TYPES, type Bridge, type Codec } from "./room.ts";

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

/** A room that each of `users` joins with an authenticated INVITE. */
export function dialIn(phones: Phones, room: string, users: readonly string[], codec: Codec): Bridge {
  return {
    async join(caller, port) {
      const user = users[caller];
      if (user === undefined) throw new RangeError(`There is no user for caller ${caller}`);
      const invite = phones.build("INVITE", user, room, [SDP_FIELD], offer(codec, port));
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
      const mediaPort = /^m=audio ([1-9]\d*) /m.exec(answer.body.toString())?.[1];
      if (mediaPort === undefined) throw new Error(`The answer to ${user} accepts no audio`);
      return Number(mediaPort);
    },
  };
}
