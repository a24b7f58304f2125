// How much longer a sound takes through a mixer than it would from one phone straight to another.
import { setTimeout as sleep } from "node:timers/promises";
import type { Teardown } from "../teardown.ts";
import { type Handset, Handsets, readHandsets } from "./handsets.ts";
import type { Bridge } from "./room.ts";
import { type Codec, decode, DECODED_RATE, encodeLoop, LOOP_PACKETS, PACKET_MS, vowel } from "./voices.ts";

/** One syllable in each loop, after a silence long enough for a mixer to have stopped listening. */
const SYLLABLE = { from: 0.507, to: 0.757 };
const LOOP_MS = LOOP_PACKETS * PACKET_MS;
const ROUND_MS = 2 * LOOP_MS;
/** A jitter buffer remembers the stalls of the set-up for four seconds. */
const SETTLE_MS = 6000;
const ONSET_LEVEL = 1500;

interface Timed {
  readonly payload: Uint8Array;
  readonly at: number;
}

/** When each syllable would start to sound, if every packet were played from its own moment on. */
async function onsets(codec: Codec, packets: readonly Timed[]): Promise<number[]> {
  const payloads = packets.map(({ payload }) => payload);
  const frames = await decode(codec, payloads);
  const times: number[] = [];
  let loudAt = packets[0]?.at ?? 0;
  for (const [index, { at }] of packets.entries()) {
    const first = frames[index]?.findIndex((sample) => Math.abs(sample) > ONSET_LEVEL) ?? -1;
    if (first < 0) continue;
    if (at - loudAt > LOOP_MS / 4) times.push(at + (1000 * first) / DECODED_RATE);
    loudAt = at;
  }
  return times;
}

/**
 * Seats a talker and then a listener in each room. Gives, for each of a number of rounds, the milliseconds that the
 * mixer added to each syllable.
 */
export async function mouthToEar(
  bridge: Bridge,
  rooms: number,
  codec: Codec,
  rounds: number,
  teardown: Teardown,
): Promise<number[][]> {
  const voice = vowel(310);
  const speech = await encodeLoop(codec, (time) => (time >= SYLLABLE.from && time < SYLLABLE.to ? voice(time) : 0));
  const background = await encodeLoop(codec);
  const pairs = Array.from({ length: rooms }, () => ({ said: [] as Timed[], heard: [] as Timed[] }));
  const mouths = pairs.map(({ said }): Handset => ({
    payloads: speech,
    sent: (index, at) => said.push({ payload: speech[index] ?? new Uint8Array(), at }),
    received: () => undefined,
  }));
  const ears = pairs.map(({ heard }): Handset => ({
    payloads: background,
    received: ({ payload }, at) => heard.push({ payload, at }),
  }));
  // Handsets send a millisecond apart, so twenty talkers meet the mixer's clock at every phase.
  const handsets = await Handsets.open(codec, [...mouths, ...ears]);
  teardown.add(() => handsets.close());
  for (const [index, port] of handsets.ports.entries()) {
    handsets.connect(index, await bridge.join(2 * (index % rooms) + Math.floor(index / rooms), port));
  }
  await sleep(SETTLE_MS);
  const from = performance.now();
  await sleep(rounds * ROUND_MS + LOOP_MS / 2);
  readHandsets();
  // Decoding stalls this process, which a mixer would take for jitter, so it is all left to the end.
  handsets.close();

  const delays = Array.from({ length: rounds }, (): number[] => []);
  for (const { said, heard } of pairs) {
    const arrivals = await onsets(codec, heard);
    for (const start of await onsets(codec, said)) {
      const round = delays[Math.floor((start - from) / ROUND_MS)];
      if (round === undefined) continue;
      const arrival = arrivals.find((time) => time > start && time < start + LOOP_MS / 2);
      if (arrival === undefined) throw new Error("A syllable never reached its listener");
      round.push(arrival - start);
    }
  }
  if (delays.some(({ length }) => length < rooms)) throw new Error("Too few syllables were timed");
  return delays;
}
