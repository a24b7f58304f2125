import { describe, expect, test } from "vitest";
import { SAMPLES_PER_MS } from "../../mixer/codecs/codec.ts";
import { MIXED_FORMATS, type PayloadFormat } from "../../mixer/index.ts";
import { PCMA, PCMU } from "./formats.ts";
import { Handset } from "./handset.ts";
import { rms, silence, type Sound } from "./sound.ts";
import { needsSpeech, OPENINGS, saying, SENTENCES } from "./speech.ts";
import { VirtualRoom } from "./virtual-room.ts";

const WINDOW = 2.5 * SAMPLES_PER_MS;
const PER_PACKET = 8;
/** -50 dBFS. Nothing below it is heard as a click in a call. */
const FAINT = 100;
const LISTENED_MS = 5000;
/**
 * In dB, on leaving the shared encoder and on coming back. Where two encoders have different pasts they differ by their
 * coding noise, which alone reaches 5 dB in Opus and more in GSM. A cold encoder gives up to 30.
 */
const TOLERANCES: Record<string, number[]> = { opus: [6.5, 6.5], GSM: [0.5, 7.5], G722: [0.5, 4], PCMU: [0.5, 0.5] };
/** A decoder has forgotten a change within this many packets. */
const SETTLING = 4;

/** What Bo hears of a sentence, and whether each of his packets was the same as that of Cy, who only listens. */
async function heardBy(sound: Sound, format: PayloadFormat, file: string) {
  const room = new VirtualRoom();
  const ann = await room.join(PCMU, saying(file), { send: false });
  const [bo, cy] = [await room.join(format), await room.join(format)];
  // Bo speaks PCMU, so that only what he hears depends on the codec.
  bo.reconfigure({ receiveFormats: [PCMU] });
  const mouth = Object.assign(new Handset(PCMU), { sound });
  for (let ms = 0; ms < LISTENED_MS; ms += 20) room.after(ms, () => bo.deliver(mouth.speak()));
  await room.run(LISTENED_MS);
  const packets = bo.packets.slice(-cy.packets.length);
  const shared = packets.map(({ payload }, index) => payload.equals(cy.packets[index]!.payload));
  for (const phone of [ann, bo, cy]) room.leave(phone);
  return { samples: bo.recording.slice(-cy.recording.length), shared };
}

/** A click is as loud in the treble, where speech is weak, as anywhere. */
const treble = (samples: number[]) =>
  samples.map((x, i) => (x - 2 * (samples[i - 1] ?? 0) + (samples[i - 2] ?? 0)) / 2);

function levels(samples: number[]) {
  return Array.from({ length: samples.length / WINDOW }, (_, i) =>
    Math.max(FAINT, rms(samples.slice(i * WINDOW, (i + 1) * WINDOW))),
  );
}

/** For each 2.5 ms, by how many dB its level is above or below all that the control has within 2.5 ms of it. */
function jolts(heard: number[], control: number[]) {
  const expected = levels(control);
  return levels(heard).map((level, i) => {
    const near = expected.slice(Math.max(0, i - 1), i + 2);
    return 20 * Math.log10(Math.max(level / Math.max(...near), Math.min(...near) / level, 1));
  });
}

describe.runIf(needsSpeech())("moving between the shared encoder and a private one", () => {
  test.each(MIXED_FORMATS.filter((format) => format !== PCMA))("does not click in $name", async (format) => {
    const { file: word, from: fromMs, to: toMs } = OPENINGS.ten;
    for (const file of SENTENCES) {
      const control = await heardBy(silence, format, file);
      for (const atMs of [450, 600]) {
        const { samples, shared } = await heardBy(saying(word, { atMs, fromMs, toMs, decibels: -20 }), format, file);

        expect([shared[0], shared.includes(false), shared.at(-1)]).toEqual([true, true, true]);
        const bands = [jolts(samples, control.samples), jolts(treble(samples), treble(control.samples))];
        for (const [way, packet] of [shared.indexOf(false), shared.lastIndexOf(false) + 1].entries()) {
          const near = bands.flatMap((band) => band.slice(packet * PER_PACKET, (packet + SETTLING) * PER_PACKET));
          expect.soft(Math.max(...near), `${file} at ${20 * packet} ms`).toBeLessThan(TOLERANCES[format.name]![way]!);
        }
      }
    }
  });
});
