import { setTimeout as sleep } from "node:timers/promises";
import { startMixerLoad, type LoadOptions, type MixerLoad } from "../mixer-load.ts";
import type { Teardown } from "../teardown.ts";
import type { Work } from "../trial.ts";
import type { Codec } from "./voices.ts";

/** Time for jitter buffers to fill, so that the warm-up too can be held to a full stream. */
export const SETTLE_MS = 1000;
const FAULTS_SHOWN = 3;

/** The rooms of a server, however callers get into them. */
export interface Bridge {
  /** Admits the caller that listens on a loopback port, and gives the port that it must send to. */
  join(caller: number, port: number): Promise<number>;
}

export interface Meeting {
  /** An operation is one second of one caller. A frame that never came counts as late. */
  run(seconds: number): Promise<Required<Omit<Work, "values">> & { readonly latePercent: number }>;
}

/** Rooms of one size, which callers fill in the order of their numbers. */
export function together(rooms: readonly Bridge[], roomSize: number): Bridge {
  return {
    async join(caller, port) {
      const room = rooms[Math.floor(caller / roomSize)];
      if (room === undefined) throw new RangeError(`There is no room for caller ${caller}`);
      return room.join(caller, port);
    },
  };
}

/** Listens to callers who have joined. */
export function meetingOf(media: MixerLoad): Meeting {
  return {
    async run(seconds) {
      const started = performance.now();
      const { faults, due, missing, late, worstMs } = await media.measure(seconds);
      if (faults.length > 0) {
        throw new Error(`${faults.length} faults in the mix: ${faults.slice(0, FAULTS_SHOWN).join("; ")}`);
      }
      return {
        // The callers go on sending while their audio is checked, so that time counts too.
        operations: (media.ports.length * (performance.now() - started)) / 1000,
        latePercent: (100 * (missing + late)) / due,
        remark: `of ${due} frames ${missing} missing and ${late} late, the slowest ${worstMs.toFixed(0)} ms behind`,
      };
    },
  };
}

/** Fills the rooms with callers who all send, by default one room in which three talk. */
export async function roomLoad(
  bridge: Bridge,
  callers: number,
  codec: Codec,
  teardown: Teardown,
  seating: Pick<LoadOptions, "roomSize" | "talkers"> = {},
): Promise<Meeting> {
  const media = await startMixerLoad({ callers, codec, ...seating });
  teardown.add(() => media.close());
  // Nobody sends until all have joined, since a server that is busy mixing is slow to admit the rest.
  const targets: number[] = [];
  for (const [caller, port] of media.ports.entries()) targets.push(await bridge.join(caller, port));
  for (const [caller, target] of targets.entries()) media.connect(caller, target);
  await sleep(SETTLE_MS);
  return meetingOf(media);
}
