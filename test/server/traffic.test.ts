import { expect, test } from "vitest";
import { Traffic, type Count } from "../../server/metrics/traffic.ts";
import { parseMessage } from "../../sip/message/parser.ts";

function counting() {
  const time = { now: 1 };
  const answers: [string, number][] = [];
  const traffic = new Traffic(
    (...answer) => answers.push(answer),
    () => time.now,
  );
  function pass(direction: "sent" | "received", method: string, branch: string, status?: number, cause?: string) {
    const data = Buffer.from(
      [
        status === undefined ? `${method} sip:bo@example.test SIP/2.0` : `SIP/2.0 ${status} Any`,
        `Via: SIP/2.0/UDP 192.0.2.1;branch=z9hG4bK${branch}${status === undefined ? "" : ";received=192.0.2.9"}`,
        `From: <sip:ann@example.test>;tag=1\r\nTo: <sip:bo@example.test>\r\nCall-ID: 1\r\nCSeq: 1 ${method}`,
        `${cause === undefined ? "" : `Warning: 399 moim "${cause}"\r\n`}Content-Length: 0\r\n\r\n`,
      ].join("\r\n"),
    );
    const flow = { protocol: "UDP", address: "192.0.2.1", port: 5060 } as const;
    traffic.observe({ direction, flow, data, method, status, parsed: parseMessage(data) });
  }
  return { traffic, time, answers, pass };
}

const labelsOf = (counts: Iterable<Count>) =>
  new Set([...counts].filter(({ value }) => value > 0).map(({ labels }) => Object.values(labels).join(" ")));

test("methods and statuses that a peer makes up add no labels", () => {
  const { traffic, pass } = counting();
  for (let number = 0; number < 50; number++) {
    pass("received", `X${number}`, `${number}`);
    pass("received", `X${number}`, `${number}`, 650 + number);
  }
  expect(labelsOf(traffic.requests())).toEqual(new Set(["received other"]));
  expect(labelsOf(traffic.responses())).toEqual(new Set(["received other 6xx"]));
});

test("a request is timed once, from its first copy to its first answer above 100", () => {
  const { time, answers, pass } = counting();
  pass("received", "INVITE", "a");
  pass("sent", "INVITE", "a", 100);
  time.now += 500;
  pass("received", "INVITE", "a");
  pass("received", "CANCEL", "a");
  time.now += 250;
  pass("sent", "CANCEL", "a", 200);
  pass("sent", "INVITE", "a", 487);
  pass("sent", "INVITE", "a", 487);
  expect(answers).toEqual([
    ["CANCEL", 0.25],
    ["INVITE", 0.75],
  ]);
});

test("requests that are never answered do not end the timing of others", () => {
  const { time, answers, pass } = counting();
  pass("received", "OPTIONS", "a");
  time.now += 40_000;
  pass("received", "OPTIONS", "a");
  pass("sent", "OPTIONS", "a", 200);
  expect(answers).toEqual([["OPTIONS", 0]]);
});

test("only our own refusals count as shed", () => {
  const { traffic, pass } = counting();
  pass("sent", "REGISTER", "a", 503, "The server is overloaded");
  pass("received", "INVITE", "b", 503, "Too many transactions in progress");
  pass("sent", "INVITE", "c", 403, "From must be your own address");
  expect(labelsOf(traffic.refusals())).toEqual(new Set(["overload"]));
});
