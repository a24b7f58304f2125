import { setTimeout as sleep } from "node:timers/promises";
import { startMixerLoad, type LoadOptions } from "../mixer-load.ts";
import type { Teardown } from "../teardown.ts";
import type { Load } from "../trial.ts";

/** Time for jitter buffers to fill, so that the warm-up too can be held to a full stream. */
const SETTLE_MS = 1000;
const FAULTS_SHOWN = 3;

export type Codec = LoadOptions["codec"];

export const PAYLOAD_TYPES: Readonly<Record<Codec, number>> = { opus: 111, PCMU: 0 };

/** One room of a server, however callers get into it. */
export interface Bridge {
  /** Admits the caller that listens on a loopback port, and gives the port that it must send to. */
  join(caller: number, port: number): Promise<number>;
}

/** Fills the room with callers who all send, three of them speech. An operation is one second of one caller. */
export async function roomLoad(bridge: Bridge, callers: number, codec: Codec, teardown: Teardown): Promise<Load> {
  const media = await startMixerLoad({ callers, codec, payloadType: PAYLOAD_TYPES[codec] });
  teardown.add(() => media.close());
  for (const [caller, port] of media.ports.entries()) media.connect(caller, await bridge.join(caller, port));
  await sleep(SETTLE_MS);
  return {
    async run(seconds) {
      const started = performance.now();
      const { faults, packetsReceived, packetsLost, packetsLate } = await media.measure(seconds);
      if (faults.length > 0) {
        throw new Error(`${faults.length} faults in the mix: ${faults.slice(0, FAULTS_SHOWN).join("; ")}`);
      }
      // The callers go on sending while their audio is checked, so that time counts too.
      const operations = (callers * (performance.now() - started)) / 1000;
      return { operations, remark: `${packetsReceived} packets received, ${packetsLost} lost, ${packetsLate} late` };
    },
  };
}
