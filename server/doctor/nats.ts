import { randomUUID } from "node:crypto";
import type { NatsConnection } from "@nats-io/transport-node";
import { subjectsOf } from "../cluster/nats/subjects.ts";
import type { Settings } from "../config/index.ts";
import { doneWithin } from "../deadline.ts";
import { failure, ok, warning, type Verdict } from "./verdict.ts";

const PATIENCE_MS = 2000;
const LEAST_PAYLOAD = 4096;

export async function* checkNats(settings: Settings): AsyncGenerator<Verdict> {
  if (settings.nats === undefined) return;
  const { dial, failureOf, nameOf } = await import("../cluster/nats/dial.ts");
  const tries = await Promise.all(
    settings.nats.map(async (server) => ({
      name: nameOf(server),
      outcome: await dial(server, settings).catch(failureOf),
    })),
  );
  const reached = tries.flatMap(({ name, outcome }) => (outcome instanceof Error ? [] : [{ name, link: outcome }]));
  try {
    for (const { name, outcome } of tries) {
      if (!(outcome instanceof Error)) {
        yield await checkServer(name, outcome);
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

async function checkServer(name: string, link: NatsConnection): Promise<Verdict> {
  const { version, max_payload: maxPayload = 0, tls_required: required, tls_available: offered } = link.info ?? {};
  if (maxPayload < LEAST_PAYLOAD) {
    return failure(`NATS at ${name} takes only ${maxPayload} bytes in a message.`, "Raise max_payload in NATS.");
  }
  if (!(await passes(link, link))) {
    return failure(`NATS at ${name} does not pass Moim's messages.`, "Let the user publish and subscribe to moim.>");
  }
  return ok(`NATS ${version} at ${name} passes messages, ${required || offered ? "over" : "without"} TLS.`);
}

async function passes(from: NatsConnection, to: NatsConnection): Promise<boolean> {
  const subject = subjectsOf("doctor").of(randomUUID());
  const arrival = new Promise<boolean>((resolve) => to.subscribe(subject, { callback: (error) => resolve(!error) }));
  // A subscription takes a moment to reach the other servers of a cluster.
  const tries = setInterval(() => from.isClosed() || from.publish(subject), 50);
  const isInTime = await doneWithin(PATIENCE_MS, arrival).finally(() => clearInterval(tries));
  return isInTime && arrival;
}
