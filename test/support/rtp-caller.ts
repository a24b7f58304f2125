import { createSocket } from "node:dgram";
import { once } from "node:events";
import { onTestFinished } from "vitest";
import { success } from "../../sip/index.ts";
import { audioSdp } from "./virtual/call.ts";
import { callRoom } from "./webrtc/socket-call.ts";

/** Calls a room and sends PCMU until the test ends, leaving out every `lossEvery`th packet. */
export async function lossyCaller(user: string, sipPort: number, room: string, lossEvery = Infinity) {
  const socket = createSocket("udp4").bind(0, "127.0.0.1");
  await once(socket, "listening");
  const sdp = audioSdp({ address: "127.0.0.1" }).replace("4000", String(socket.address().port));
  let [port, sequence] = [0, 0];
  const ticker = setInterval(() => {
    if (port === 0 || ++sequence % lossEvery === 0) return;
    const packet = Buffer.alloc(172, 0xff);
    packet.writeUInt32BE(0x8000_0000 + (sequence % 65_536), 0);
    packet.writeUInt32BE(160 * sequence, 4);
    packet.writeUInt32BE(1, 8);
    socket.send(packet, port, "127.0.0.1");
  }, 20);
  onTestFinished(() => {
    clearInterval(ticker);
    socket.close();
  });
  return callRoom(user, sipPort, room, {
    offer: async () => sdp,
    answer: async () => sdp,
    accept: (answer: string) => ((port = Number(/^m=audio (\d+)/m.exec(answer)?.[1])), success(undefined)),
  });
}
