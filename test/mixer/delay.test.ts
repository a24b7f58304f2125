import { expect, test } from "vitest";
import { SAMPLES_PER_MS } from "../../mixer/codecs/codec.ts";
import { MIXED_FORMATS, type PayloadFormat } from "../../mixer/index.ts";
import { isRtcp } from "../../mixer/rtp/packet.ts";
import { Handset } from "./handset.ts";
import { vowel } from "./sound.ts";
import { VirtualRoom } from "./virtual-room.ts";

const PACKET_MS = 20;

/** When the sound would start, if each packet were played from the moment that it came. */
function onset(recording: number[], arrivals: number[]) {
  const ms = recording.findIndex((sample) => Math.abs(sample) > 1500) / SAMPLES_PER_MS;
  return arrivals[Math.floor(ms / PACKET_MS)]! + (ms % PACKET_MS);
}

/** How much later a listener hears a talker through the room than over a direct call. */
async function addedDelay(format: PayloadFormat, phase: number) {
  const room = new VirtualRoom();
  const [ann, bo] = [await room.join(format, undefined, { send: false }), await room.join(format)];
  const direct = new Handset(format);
  const voice = vowel(150);
  const arrivals: number[] = [];
  ann.sound = (index) => (index > 205 * SAMPLES_PER_MS ? voice(index) : 0);
  for (let ms = phase; ms < 300; ms += PACKET_MS) {
    room.after(ms, () => {
      const packet = ann.speak();
      arrivals.push(room.now);
      direct.listen(packet);
      ann.deliver(packet);
    });
  }
  await room.run(350);
  const mixed = bo.datagrams.flatMap(({ bytes, at }) => (isRtcp(bytes) ? [] : at));
  return onset(bo.recording, mixed) - onset(direct.recording, arrivals);
}

test.each(MIXED_FORMATS)("a room adds under 40 ms to $name, however packets fall between ticks", async (format) => {
  const delays = [];
  for (const phase of [0, 1, 9, 10, 11, 19]) delays.push(await addedDelay(format, phase));

  expect(Math.min(...delays)).toBeGreaterThan(10);
  expect(Math.max(...delays)).toBeLessThan(40);
});
