import { onTestFinished, vi } from "vitest";
import { openBus, type BusOptions } from "../../../../server/cluster/nats/index.ts";
import { resolveSettings, type Flags } from "../../../../server/config/index.ts";
import { systemClock } from "../../../../sip/index.ts";
import { NatsProcess } from "../../../support/cluster/nats.ts";

export async function natsWith(config = "") {
  const nats = await NatsProcess.start({ config });
  onTestFinished(() => nats.close());
  return nats;
}

export const settingsOf = (flags: Flags) => resolveSettings({ database: "postgres://unused", ...flags }, {});

function onFault(error: unknown) {
  throw error;
}

export async function realBus(flags: Flags, options: Partial<BusOptions> = {}) {
  const usual = { installation: "test", secret: "secret", clock: systemClock(onFault), log() {}, onFault };
  const bus = await openBus(await settingsOf(flags), { ...usual, ...options });
  onTestFinished(() => bus.close());
  return bus;
}

export const until = (condition: () => unknown) => vi.waitUntil(condition, { timeout: 15_000, interval: 5 });
