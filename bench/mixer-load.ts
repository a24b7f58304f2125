// Callers for any RTP mixer on this machine. Their packets are encoded ahead, so a run costs little but system calls.
import { randomInt } from "node:crypto";
import { createSocket, type Socket } from "node:dgram";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { Application, createDecoder, createEncoder } from "libopus-wasm";
import { MU_LAW } from "../mixer/codecs/g711.ts";
import { isRtcp, readRtp, sequenceDistance, writeRtp } from "../mixer/rtp/packet.ts";

const LOOPBACK = "127.0.0.1";
const PACKET_MS = 20;
const LOOP_PACKETS = 100;
/** Each talker's pitch. No talker has a harmonic near another's pitch, and each fits the loop a whole number of times. */
const PITCHES = [310, 470, 770];
const HEARD_AMPLITUDE = 500;
const CHECKED_PACKETS = 50;
const CHECKED_LISTENERS = 3;
/** A packet counts as late when it comes this long after the one before it. */
const LATE_GAP_MS = 2 * PACKET_MS;

export interface LoadOptions {
  readonly callers: number;
  readonly codec: "opus" | "PCMU";
  /** Callers are numbered room by room, and the first `talkers` of each room talk. By default there is one room. */
  readonly roomSize?: number;
  /** Three by default, and at most. */
  readonly talkers?: number;
  /** By default 111 for Opus and 0 for PCMU. */
  readonly payloadType?: number;
  /** The peak of the noise that every microphone picks up: 30 by default, about -65 dBFS. Zero is digital silence. */
  readonly noise?: number;
  /** `voip`, the default, is 32 kbit/s, whose packets flag speech. `audio` is 64 kbit/s CELT, whose packets do not. */
  readonly opusApplication?: "voip" | "audio";
}

export interface LoadReport {
  readonly seconds: number;
  readonly packetsSent: number;
  readonly packetsReceived: number;
  /** Gaps in the sequence numbers received. */
  readonly packetsLost: number;
  /** As seen by this process, so its own stalls count too. */
  readonly packetsLate: number;
  /** Empty if every caller got a full stream, and those checked heard each other talker and not themselves. */
  readonly faults: readonly string[];
}

export interface MixerLoad {
  /** The loopback port that each caller sends from and listens on. RTCP may share it and is ignored. */
  readonly ports: readonly number[];
  /** Has a caller send to a loopback port from now on. */
  connect(caller: number, port: number): void;
  /** Counts for this long, then decodes the last second that the first room's talkers and a few listeners got. */
  measure(seconds: number): Promise<LoadReport>;
  close(): void;
}

interface Caller {
  readonly socket: Socket;
  readonly ssrc: number;
  readonly payloads: readonly Uint8Array[];
  readonly pitch: number | undefined;
  /** The latest payloads received, if this caller is one of those checked. */
  readonly heard: Uint8Array[] | undefined;
  target: number | undefined;
  sequence: number;
  count: { sent: number; received: number; lost: number; late: number };
  last: { sequence: number; at: number } | undefined;
}

function clockRate({ codec }: LoadOptions): number {
  return codec === "opus" ? 48000 : 8000;
}

/** A vowel-like sound that swells four times a second, over the microphone's noise. */
function microphone(pitch: number | undefined, noise: number, seconds: number): number {
  const background = noise * (2 * Math.random() - 1);
  if (pitch === undefined) return background;
  const phase = 2 * Math.PI * pitch * seconds;
  const swell = 0.7 + 0.3 * Math.sin(2 * Math.PI * 4 * seconds);
  return background + swell * (4000 * Math.sin(phase) + 1500 * Math.sin(2 * phase) + 700 * Math.sin(4 * phase));
}

async function encodeLoop(options: LoadOptions, pitch: number | undefined): Promise<Uint8Array[]> {
  const rate = clockRate(options);
  const length = (rate * PACKET_MS) / 1000;
  const frames = Array.from({ length: LOOP_PACKETS }, (_, frame) =>
    Int16Array.from({ length }, (_, i) => microphone(pitch, options.noise ?? 30, (frame * length + i) / rate)),
  );
  if (options.codec === "PCMU") return frames.map((frame) => Uint8Array.from(frame, (x) => MU_LAW.compress(x)));
  const encoder = await createEncoder(
    options.opusApplication === "audio"
      ? { channels: 1, application: Application.Audio, bitrate: 64000 }
      : { channels: 1, application: Application.Voip, bitrate: 32000 },
  );
  // The first pass settles the encoder, so that the second joins up with itself.
  encoder.encodeFrames(frames);
  const payloads = encoder.encodeFrames(frames);
  encoder.free();
  return payloads;
}

/** To 8 kHz, which holds every pitch. */
async function decode({ codec }: LoadOptions, payloads: readonly Uint8Array[]): Promise<Int16Array[]> {
  if (codec === "PCMU") return payloads.map((payload) => Int16Array.from(payload, (code) => MU_LAW.expand(code)));
  const decoder = await createDecoder({ sampleRate: 8000, channels: 1 });
  const frames = decoder.decodeFrames(payloads);
  decoder.free();
  return frames;
}

/** The median over the packets, so that a few concealed ones do not decide it. */
function amplitude(frames: readonly Int16Array[], hertz: number): number {
  const amplitudes = frames.map((frame) => {
    let real = 0;
    let imaginary = 0;
    frame.forEach((sample, i) => {
      const windowed = sample * (1 - Math.cos((2 * Math.PI * i) / frame.length));
      real += windowed * Math.cos((2 * Math.PI * hertz * i) / 8000);
      imaginary += windowed * Math.sin((2 * Math.PI * hertz * i) / 8000);
    });
    return (2 * Math.hypot(real, imaginary)) / frame.length;
  });
  return amplitudes.sort((a, b) => a - b)[amplitudes.length >> 1] ?? 0;
}

function receive(caller: Caller, datagram: Buffer): void {
  const packet = isRtcp(datagram) ? undefined : readRtp(datagram);
  if (packet === undefined || packet.payload.length === 0) return;
  const at = performance.now();
  caller.count.received += 1;
  if (caller.last !== undefined) {
    caller.count.lost += Math.max(0, sequenceDistance(packet.sequence, caller.last.sequence) - 1);
    if (at - caller.last.at > LATE_GAP_MS) caller.count.late += 1;
  }
  caller.last = { sequence: packet.sequence, at };
  if (caller.heard !== undefined && caller.heard.push(packet.payload) > CHECKED_PACKETS) caller.heard.shift();
}

/** Binds the callers' sockets. Each is silent until it is connected. */
export async function startMixerLoad(options: LoadOptions): Promise<MixerLoad> {
  const { roomSize = options.callers, payloadType = options.codec === "opus" ? 111 : 0 } = options;
  const pitches = PITCHES.slice(0, Math.min(options.talkers ?? PITCHES.length, roomSize));
  const speech = await Promise.all(pitches.map((pitch) => encodeLoop(options, pitch)));
  const background = await encodeLoop(options, undefined);

  const callers: Caller[] = [];
  for (let index = 0; index < options.callers; index++) {
    const socket = createSocket({ type: "udp4", lookup: (address, _, found) => found(null, address, 4) });
    const listening = once(socket, "listening");
    socket.bind(0, LOOPBACK);
    await listening;
    const checked = index < pitches.length || index >= options.callers - CHECKED_LISTENERS;
    const caller: Caller = {
      socket,
      ssrc: randomInt(1, 2 ** 32),
      payloads: speech[index % roomSize] ?? background,
      pitch: pitches[index % roomSize],
      heard: checked ? [] : undefined,
      target: undefined,
      sequence: randomInt(2 ** 15),
      count: { sent: 0, received: 0, lost: 0, late: 0 },
      last: undefined,
    };
    socket.on("message", (datagram) => receive(caller, datagram));
    callers.push(caller);
  }

  // Real callers do not send in step, and a mixer pays for each wake-up, so they are spread over the packet time.
  const origin = performance.now();
  let millisecond = 0;
  const timer = setInterval(() => {
    for (; millisecond < performance.now() - origin; millisecond++) {
      for (let index = millisecond % PACKET_MS; index < callers.length; index += PACKET_MS) {
        const caller = callers[index];
        if (caller?.target === undefined) continue;
        const sequence = caller.sequence++;
        const timestamp = (sequence * PACKET_MS * clockRate(options)) / 1000;
        const header = { marker: false, payloadType, sequence, timestamp, ssrc: caller.ssrc };
        const payload = caller.payloads[sequence % LOOP_PACKETS] ?? new Uint8Array();
        caller.socket.send(writeRtp(header, payload), caller.target, LOOPBACK);
        caller.count.sent += 1;
      }
    }
  }, 1);

  async function faultsOf(caller: Caller, index: number, received: number, seconds: number): Promise<string[]> {
    const expected = Math.floor((seconds * 1000) / PACKET_MS);
    // A mixer may send nothing to a lone talker, who has nothing to hear.
    if (pitches.every((pitch) => pitch === caller.pitch)) return [];
    if (received < 0.95 * expected) return [`caller ${index} got ${received} of ${expected} packets`];
    if (caller.heard === undefined) return [];
    const frames = await decode(options, [...caller.heard]);
    return pitches.flatMap((pitch, talker) => {
      const heard = amplitude(frames, pitch) > HEARD_AMPLITUDE;
      if (pitch === caller.pitch) return heard ? [`caller ${index} hears itself`] : [];
      return heard ? [] : [`caller ${index} does not hear talker ${talker}`];
    });
  }

  return {
    ports: callers.map(({ socket }) => socket.address().port),
    connect(index, port) {
      const caller = callers[index];
      if (caller === undefined) throw new RangeError(`There is no caller ${index}`);
      caller.target = port;
    },
    async measure(duration) {
      for (const caller of callers) caller.count = { sent: 0, received: 0, lost: 0, late: 0 };
      const started = performance.now();
      await sleep(duration * 1000);
      const seconds = (performance.now() - started) / 1000;
      const counts = callers.map(({ count }) => ({ ...count }));
      const total = (field: keyof Caller["count"]): number => counts.reduce((sum, count) => sum + count[field], 0);
      const faults = await Promise.all(callers.map((c, i) => faultsOf(c, i, counts[i]?.received ?? 0, seconds)));
      return {
        seconds,
        packetsSent: total("sent"),
        packetsReceived: total("received"),
        packetsLost: total("lost"),
        packetsLate: total("late"),
        faults: faults.flat(),
      };
    },
    close() {
      clearInterval(timer);
      for (const { socket } of callers) socket.close();
    },
  };
}
