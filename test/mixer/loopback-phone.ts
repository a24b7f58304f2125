import { createSocket } from "node:dgram";
import { once } from "node:events";
import { onTestFinished } from "vitest";
import { type MediaRoom, type MixerOptions, type PayloadFormat, type SrtpKeys, startMixer } from "../../mixer/index.ts";
import { isRtcp } from "../../mixer/rtp/packet.ts";
import { settingsFor } from "./formats.ts";
import { Handset } from "./handset.ts";
import type { Sound } from "./sound.ts";

/** Below the kernel's range for unnamed ports, and apart from the server's default range. */
export const PORTS = { first: 9000, last: 9399 };

export const ignored = { source() {}, digit() {}, silent() {}, failed() {} };

/** A real mixer that closes with the test, and the identifiers of the processes that it starts. */
export function testMixer(options: Partial<MixerOptions> = {}) {
  const pids: number[] = [];
  const mixer = startMixer({
    host: "127.0.0.1",
    ports: PORTS,
    processes: 1,
    mediaTimeoutMs: 60_000,
    log: (level, _, details) => {
      if (level === "debug" && details && "mediaPid" in details) pids.push(Number(details.mediaPid));
    },
    ...options,
  });
  onTestFinished(() => mixer.close());
  return { mixer, pids };
}

export async function boundSocket(port = 0, host = "127.0.0.1") {
  const socket = createSocket(host.includes(":") ? "udp6" : "udp4").bind(port, host);
  await once(socket, "listening");
  onTestFinished(() => void socket.close());
  return socket;
}

/** A handset on a real socket, sending in real time. */
export async function dialIn(
  room: MediaRoom,
  format: PayloadFormat,
  sound: Sound,
  { srtp, host = "127.0.0.1", sequence }: { srtp?: SrtpKeys; host?: string; sequence?: number } = {},
) {
  const log: string[] = [];
  const stream = await room.openStream("audio", {
    source: (ssrc) => log.push(`source ${ssrc}`),
    digit: (digit) => log.push(`digit ${digit}`),
    played: () => log.push("played"),
    silent: () => log.push("silent"),
    failed: (cause) => log.push(`failed ${cause}`),
  });
  const socket = await boundSocket(0, host);
  const handset = new Handset(format, srtp);
  handset.sound = sound;
  handset.sequence = sequence ?? handset.sequence;
  socket.on("message", (datagram) => isRtcp(datagram) || handset.listen(datagram));
  stream.configure({ ...settingsFor(format, host, socket.address().port), rtcpMux: true, srtp });

  const send = (packet: Buffer) => socket.send(packet, stream.port, host);
  let nextAt = performance.now();
  const timer = setInterval(() => {
    for (; nextAt <= performance.now(); nextAt += handset.packetTime) send(handset.speak());
  }, 5);
  const stop = () => clearInterval(timer);
  onTestFinished(stop);
  return { stream, handset, log, send, stop };
}
