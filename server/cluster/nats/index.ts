// The bus between nodes, on core NATS.
// The NATS client is loaded only when a bus is opened.
import type { Bus } from "../bus.ts";
import type { NatsSettings } from "./dial.ts";
import { SequencedBus, type BusOptions } from "./sequenced-bus.ts";
import { subjectsOf } from "./subjects.ts";

export type { BusOptions };

/** Rejects with one line that names the cause if no server in `settings.nats` lets it in. */
export async function openBus(settings: NatsSettings, options: BusOptions): Promise<Bus> {
  const { trial } = subjectsOf(options.installation);
  const { NatsWire } = await import("./nats-wire.ts");
  return new SequencedBus(await NatsWire.open(settings, { ...options, trial }), options);
}
