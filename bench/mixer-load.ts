// Callers for any RTP mixer on this machine, who check what they are sent.
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import type { RtpPacket } from "../mixer/rtp/packet.ts";
import { type Handset, Handsets, readHandsets } from "./loads/handsets.ts";
import { type Frames, Punctuality } from "./loads/punctuality.ts";
import { amplitude, CLOCK_RATES, type Codec, decode, encodeLoop, vowel } from "./loads/voices.ts";

/** Each talker's pitch. No talker has a harmonic near another's pitch, and each fits the loop a whole number of times. */
const PITCHES = [310, 470, 770];
const HEARD_AMPLITUDE = 500;
const CHECKED_PACKETS = 50;
const CHECKED_LISTENERS = 3;
const MOST_MISSING = 0.05;

export interface LoadOptions {
  readonly callers: number;
  readonly codec: Codec;
  /** Callers are numbered room by room, and the first `talkers` of each room talk. By default there is one room. */
  readonly roomSize?: number;
  /** Three by default, and at most. */
  readonly talkers?: number;
}

export interface LoadReport extends Frames {
  /** Empty if every caller got a full stream, and those checked heard each other talker and not themselves. */
  readonly faults: readonly string[];
}

export interface MixerLoad extends Pick<Handsets, "ports" | "connect" | "close"> {
  /**
   * Counts for this long. Then it decodes the last second that some got: the first room's talkers, the last of each
   * room, and the last few of all.
   */
  measure(seconds: number): Promise<LoadReport>;
}

class Caller implements Handset {
  readonly payloads: readonly Uint8Array[];
  readonly pitch: number | undefined;
  /** The latest payloads received, if this caller is one of those checked. */
  readonly heard: Uint8Array[] | undefined;
  punctuality: Punctuality | undefined;

  constructor(payloads: readonly Uint8Array[], pitch: number | undefined, checked: boolean) {
    this.payloads = payloads;
    this.pitch = pitch;
    this.heard = checked ? [] : undefined;
  }

  received(packet: RtpPacket, at: number): void {
    this.punctuality?.note(packet, at);
    if (this.heard !== undefined && this.heard.push(packet.payload) > CHECKED_PACKETS) this.heard.shift();
  }
}

export async function startMixerLoad(options: LoadOptions): Promise<MixerLoad> {
  const { codec, roomSize = options.callers } = options;
  const pitches = PITCHES.slice(0, Math.min(options.talkers ?? PITCHES.length, roomSize));
  const speech = await Promise.all(pitches.map((pitch) => encodeLoop(codec, vowel(pitch))));
  const background = await encodeLoop(codec);
  const callers = Array.from({ length: options.callers }, (_, index) => {
    const seat = index % roomSize;
    const checked = index < pitches.length || seat === roomSize - 1 || index >= options.callers - CHECKED_LISTENERS;
    return new Caller(speech[seat] ?? background, pitches[seat], checked);
  });
  const handsets = await Handsets.open(codec, callers);

  async function faultsOf({ heard, pitch: own }: Caller, index: number, { due, missing }: Frames): Promise<string[]> {
    if (missing > MOST_MISSING * due) return [`caller ${index} got ${due - missing} of ${due} packets`];
    if (heard === undefined) return [];
    // The callers go on sending between one check and the next.
    await nextTurn();
    const frames = await decode(codec, [...heard]);
    return pitches.flatMap((pitch, talker) => {
      const audible = amplitude(frames, pitch) > HEARD_AMPLITUDE;
      if (pitch === own) return audible ? [`caller ${index} hears itself`] : [];
      return audible ? [] : [`caller ${index} does not hear talker ${talker}`];
    });
  }

  async function measure(seconds: number): Promise<LoadReport> {
    readHandsets();
    const started = performance.now();
    const streams = callers.map((caller) => {
      return { caller, punctuality: (caller.punctuality = new Punctuality(CLOCK_RATES[codec])) };
    });
    await sleep(1000 * seconds);
    const elapsed = performance.now() - started;
    readHandsets();
    for (const caller of callers) caller.punctuality = undefined;

    const report = { due: 0, missing: 0, late: 0, worstMs: 0, faults: [] as string[] };
    for (const [index, { caller, punctuality }] of streams.entries()) {
      // A mixer may send nothing to a lone talker, who has nothing to hear.
      if (pitches.every((pitch) => pitch === caller.pitch)) continue;
      const frames = punctuality.over(elapsed);
      for (const count of ["due", "missing", "late"] as const) report[count] += frames[count];
      report.worstMs = Math.max(report.worstMs, frames.worstMs);
      report.faults.push(...(await faultsOf(caller, index, frames)));
    }
    return report;
  }

  return {
    ports: handsets.ports,
    connect: (caller, port) => handsets.connect(caller, port),
    measure,
    close: () => handsets.close(),
  };
}
