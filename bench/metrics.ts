// What metrics add to a request and its response, and to a timer. Run with `npx tsx bench/metrics.ts`.
import { Instruments } from "../server/metrics/instruments.ts";
import { Tally } from "../server/metrics/tally.ts";
import { Traffic } from "../server/metrics/traffic.ts";
import { systemClock, type Clock, type Transport } from "../sip/index.ts";
import { parseMessage } from "../sip/message/parser.ts";
import { Tap } from "../sip/transport/tap.ts";

const ROUNDS = 1_000_000;
const FLOW = { protocol: "UDP", address: "192.0.2.1", port: 5060 } as const;
const HEADERS = [
  "Via: SIP/2.0/UDP 192.0.2.1:5060;branch=z9hG4bK5f0c1b7e9a3d4c62;rport",
  "From: <sip:ann@example.test>;tag=8a41f0",
  "To: <sip:ann@example.test>",
  "Call-ID: 0c9e7b52d1f3a846",
  "CSeq: 2 REGISTER",
  "Content-Length: 0\r\n\r\n",
].join("\r\n");
const REQUEST = Buffer.from(`REGISTER sip:example.test SIP/2.0\r\n${HEADERS}`);
const RESPONSE = Buffer.from(`SIP/2.0 200 OK\r\n${HEADERS}`);

function microseconds(round: () => void): number {
  const start = process.cpuUsage();
  for (let done = 0; done < ROUNDS; done++) round();
  const { user, system } = process.cpuUsage(start);
  return (user + system) / ROUNDS;
}

const tap = new Tap({ send: () => true } as unknown as Transport, console.error);
const parsed = parseMessage(REQUEST);
const exchange = (): void => void (tap.received(FLOW, REQUEST, parsed), tap.send(FLOW, RESPONSE));
const unobserved = microseconds(exchange);
const answers = new Instruments().latency("answer_seconds", "Answers", ["method"]);
tap.observe(new Traffic((method, seconds) => answers.observe({ method }, seconds)).observe);
console.log(`A request and its response: ${(microseconds(exchange) - unobserved).toFixed(2)} µs of CPU more`);

const timing = (clock: Clock): number => microseconds(() => clock.after(32_000, () => undefined).cancel());
const clock = systemClock(console.error);
console.log(`A timer: ${(-timing(clock) + timing(new Tally().countingTimers(clock))).toFixed(2)} µs of CPU more`);
