import { randomUUID } from "node:crypto";
import type { NatsConnection } from "@nats-io/transport-node";
import { subjectsOf } from "../cluster/nats/subjects.ts";
import type { Settings } from "../config/index.ts";
import { doneWithin } from "../deadline.ts";
import { failure, ok, warning, type Verdict } from "./verdict.ts";

const PATIENCE_MS = 2000;
const SUBJECTS = subjectsOf("doctor");

export async function* checkNats(settings: Settings): AsyncGenerator<Verdict> {
  if (settings.nats === undefined) return;
  const { dial, failureOf, nameOf } = await import("../cluster/nats/dial.ts");
  const tries = await Promise.all(
    settings.nats.map(async (server) => ({
      name: nameOf(server),
      outcome: await dial(server, settings, SUBJECTS.trial).catch(failureOf),
    })),
  );
  const reached = tries.flatMap(({ name, outcome }) => (outcome instanceof Error ? [] : [{ name, link: outcome }]));
  try {
    for (const { name, outcome } of tries) {
      if (!(outcome instanceof Error)) {
        yield ok(describe(name, outcome));
        continue;
      }
      const verdict = reached.length === 0 ? failure : warning;
      yield verdict(`Cannot connect to NATS at ${name}: ${outcome.message}.`, outcome.remedy);
    }
    const [first, ...others] = reached;
    for (const other of others) {
      if (first === undefined || (await passes(first.link, other.link))) continue;
      const remedy = "Name only servers of one NATS cluster, and use one account on all.";
      yield failure(`A message to NATS at ${first.name} does not come out at ${other.name}.`, remedy);
    }
  } finally {
    await Promise.all(reached.map(({ link }) => link.close()));
  }
}

function describe(name: string, { info }: NatsConnection): string {
  const isSecure = info?.tls_required === true || info?.tls_available === true;
  return `NATS ${info?.version} at ${name} passes messages, ${isSecure ? "over" : "without"} TLS.`;
}

async function passes(from: NatsConnection, to: NatsConnection): Promise<boolean> {
  const subject = SUBJECTS.of(randomUUID());
  const arrival = new Promise<boolean>((resolve) => to.subscribe(subject, { callback: (error) => resolve(!error) }));
  // A subscription takes a moment to reach the other servers of a cluster.
  const tries = setInterval(() => from.isClosed() || from.publish(subject), 50);
  const isInTime = await doneWithin(PATIENCE_MS, arrival).finally(() => clearInterval(tries));
  return isInTime && arrival;
}
