import { expect, test } from "vitest";
import { office, seconds } from "../../support/virtual/office.ts";

function watch(endpoint) {
  const seen = [];
  const stop = endpoint.observe(({ direction, method, status, data, parsed }) =>
    seen.push({ line: `${direction} ${method} ${status ?? parsed.kind}`, text: data.toString() }),
  );
  return { seen, stop, lines: () => seen.map(({ line }) => line) };
}

test("an observer sees each message byte for byte, challenges and repeats included, until it stops", async () => {
  const { place, network, clock, ann } = await office();
  const { seen, stop, lines } = watch(place.endpoint);
  let answers = 0;
  network.fate = ({ text }) => (text.startsWith("SIP/2.0 200") && ++answers === 1 ? [] : [5]);

  await ann.register();
  await clock.advance(seconds(1));

  expect(lines()).toEqual([
    "received REGISTER request",
    "sent REGISTER 401",
    "received REGISTER request",
    "sent REGISTER 200",
    "received REGISTER request",
    "sent REGISTER 200",
  ]);
  expect(seen.map(({ text }) => text)).toEqual(network.packets.map(({ text }) => text));
  stop();
  await ann.register();
  expect(seen).toHaveLength(6);
});

test("what cannot be parsed is seen with its refusal, and a keep-alive is not", async () => {
  const { place, network } = await office();
  const { lines } = watch(place.endpoint);
  const stranger = network.host("198.51.100.99");
  const flow = stranger.open("UDP", place.host);

  stranger.send(flow, Buffer.from("\r\n\r\n"));
  stranger.send(flow, Buffer.from("hello, world"));
  stranger.send(flow, Buffer.from("OPTIONS sip:a SIP/2.0\r\nVia: SIP/2.0/UDP b\r\nCSeq: 1 OPTIONS\r\n\r\n"));
  await place.settle();

  expect(lines()).toEqual(["received  noise", "received OPTIONS malformed", "sent OPTIONS 400"]);
});

test("an observer that throws is reported, and costs no message", async () => {
  const { place, ann } = await office();
  place.endpoint.observe(() => {
    throw new Error("broken");
  });

  expect((await ann.register()).status).toBe(200);
  expect(place.faults.splice(0)).toHaveLength(4);
});
