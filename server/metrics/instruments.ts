// Metrics whose values are kept elsewhere, and read only when Prometheus asks.
import { Counter, Gauge, Histogram, Registry } from "prom-client";
import type { Count } from "./traffic.ts";

type Reading = number | Iterable<Count>;
type Read = () => Reading | Promise<Reading>;

/** In seconds. T1, at which phones retransmit, is among them. */
const LATENCIES = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10];

async function fill(metric: Counter | Gauge, read: Read): Promise<void> {
  const reading = await read();
  metric.reset();
  for (const { labels, value } of typeof reading === "number" ? [{ labels: {}, value: reading }] : reading) {
    metric.inc(labels, value);
  }
}

export function labelled(label: string, values: Readonly<Record<string, number>>): Count[] {
  return Object.entries(values).map(([name, value]) => ({ labels: { [label]: name }, value }));
}

export class Instruments {
  readonly registry = new Registry();

  counter(name: string, help: string, read: Read, labelNames: string[] = []): void {
    const counter: Counter = new Counter({
      ...this.#named(name, help, labelNames),
      collect: () => fill(counter, read),
    });
  }

  gauge(name: string, help: string, read: Read, labelNames: string[] = []): void {
    const gauge: Gauge = new Gauge({ ...this.#named(name, help, labelNames), collect: () => fill(gauge, read) });
  }

  latency(name: string, help: string, labelNames: string[] = []): Histogram {
    return new Histogram({ ...this.#named(name, help, labelNames), buckets: LATENCIES });
  }

  #named(
    name: string,
    help: string,
    labelNames: string[],
  ): { name: string; help: string; labelNames: string[]; registers: Registry[] } {
    return { name: `moim_${name}`, help, labelNames, registers: [this.registry] };
  }
}
