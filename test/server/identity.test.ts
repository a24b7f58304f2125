import { expect, test } from "vitest";
import { defaultSettings } from "../../server/config/index.ts";
import { Guards } from "../../server/wiring/guards.ts";
import { Identity } from "../../server/wiring/identity.ts";
import type { SharedParts } from "../../server/wiring/parts.ts";
import { answerChallenge, digestHash, Domain, Refusal, type Flow, type Gate } from "../../sip/index.ts";
import { requestIn, requestText } from "../sip/message/text.ts";
import { seconds, VirtualClock } from "../support/virtual/clock.ts";

const REGISTER = { method: "REGISTER", uri: "sip:ann@example.test" };
const FLOW: Flow = { protocol: "UDP", address: "203.0.113.9", port: 5060 };

function register(challenge?: string | Refusal, password = "right") {
  const offered = challenge instanceof Refusal ? challenge.fields[0]![1] : undefined;
  const Authorization = offered && answerChallenge(offered, REGISTER, { username: "ann", password });
  return requestIn(requestText(`REGISTER ${REGISTER.uri} SIP/2.0`, { Authorization }));
}

/** Two endpoints in one process. */
async function twoIdentities() {
  const clock = new VirtualClock();
  const gates: Gate[] = [];
  const parts = {
    settings: defaultSettings({ maxTransactions: 100 }),
    endpoint: { clock, transport: {}, protect: (gate: Gate) => gates.push(gate) },
    domain: new Domain({ host: "example.test", isAlias: () => false }),
    directory: { realm: "r", user: () => undefined, hashOf: () => digestHash("MD5", "ann:r:right") },
    signIns: { hashOf: () => undefined },
    account: () => undefined,
    log: () => undefined,
  } as unknown as SharedParts;
  const guards = new Guards(parts, () => []);
  const household = { guards, nonceKey: Buffer.from("key"), cores: () => [] };
  const [first, second] = [0, 1].map(() => new Identity({ ...parts, household }, () => undefined));
  await clock.advance(seconds(5));
  return { first, second, guards, gates };
}

test("one identity takes the answer to another's challenge, once", async () => {
  const { first, second } = await twoIdentities();
  const answer = register(first.identify(register(), 401, FLOW));

  expect(second.identify(answer, 401, FLOW)).toBe("ann");
  expect(second.identify(answer, 401, FLOW)).toMatchObject({ status: 401 });
});

test("identities with the same guards count wrong passwords together", async () => {
  const { first, second, guards } = await twoIdentities();
  for (let guess = 0; guess < 10; guess++) {
    const identity = guess % 2 === 0 ? first : second;
    identity.identify(register(identity.identify(register(), 401, FLOW), "wrong"), 401, FLOW);
  }

  expect(first.identify(register(first.identify(register(), 401, FLOW)), 401, FLOW)).toMatchObject({ status: 503 });
  expect(guards.failures.SIP).toBe(10);
});

test("a source's transactions at one endpoint count against its share at another", async () => {
  const { gates } = await twoIdentities();
  const charges = Array.from({ length: 80 }, () => gates[0]!.enter(register(), FLOW, 500) ?? gates[0]!.charge());
  expect(gates[1]!.enter(register(), FLOW, 500)).toMatchObject({ status: 503 });

  (charges[0] as { release(): void }).release();
  expect(gates[1]!.enter(register(), FLOW, 500)).toBeUndefined();
});
