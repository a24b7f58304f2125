import fc from "fast-check";
import { expect, test } from "vitest";
import { Framer } from "../../../sip/transport/framer.ts";
import { mangled } from "../message/mangled.ts";
import { requestText } from "../message/text.ts";

const LIMIT = 300;

function frame(...chunks: (string | Buffer)[]) {
  const events: (Buffer | string)[] = [];
  const framer = new Framer(LIMIT, {
    message: (data) => events.push(data),
    ping: () => events.push("ping"),
    broken: (_start, { status, cause }) => events.push(`${status} ${cause}`),
  });
  for (const chunk of chunks) framer.push(Buffer.from(chunk));
  // Read only now, to show that later chunks did not overwrite a message.
  return events.map((event) => event.toString("latin1"));
}

const FIRST = requestText(undefined, {}, "a\r\n\r\nb");
const SECOND = requestText(undefined, { "Content-Length": undefined, l: "\r\n 2" }, "\r\n");
const TOO_LARGE = `513 A message may have at most ${LIMIT} bytes`;

test("messages are cut at their Content-Length, and only a double line end between them is a ping", () => {
  expect(frame(`\r\n${FIRST}\r\n\r\n${SECOND}\r\n${FIRST}`)).toEqual([FIRST, "ping", SECOND, FIRST]);
});

test("a message of exactly the limit passes", () => {
  const message = "OPTIONS\r\nl: 0\r\nx: ".padEnd(LIMIT - 4, "x") + "\r\n\r\n";
  expect([frame(message), frame(`x${message}`)]).toEqual([[message], [TOO_LARGE]]);
});

test.each([
  ["400 Missing Content-Length header", { "Content-Length": undefined }],
  ["400 Malformed Content-Length header", { "Content-Length": "0x0" }],
  ["400 More than one Content-Length header", { l: "1" }],
  [TOO_LARGE, { "Content-Length": "200" }],
  [TOO_LARGE, { "Content-Length": undefined, Subject: "x".repeat(LIMIT) }],
])("after %s nothing more is read from the stream (%#)", (fault, changes) => {
  expect(frame(FIRST + requestText(undefined, changes) + FIRST, FIRST)).toEqual([FIRST, fault]);
});

test("what is framed does not depend on where the stream is cut into chunks", () => {
  const endless = requestText(undefined, { "Content-Length": undefined, Subject: "x".repeat(LIMIT / 2) });
  const streams = fc.array(mangled(FIRST, SECOND, endless, "\r\n\r\n"), { maxLength: 5 });
  const sizes = fc.array(fc.oneof(fc.constant(1), fc.integer({ min: 1, max: 400 })), { minLength: 1 });
  fc.assert(
    fc.property(streams, sizes, (pieces, lengths) => {
      const stream = Buffer.concat(pieces);
      const chunks: Buffer[] = [];
      for (let at = 0; at < stream.length; at += chunks.at(-1)!.length) {
        chunks.push(stream.subarray(at, at + lengths[chunks.length % lengths.length]!));
      }
      expect(frame(...chunks)).toEqual(frame(stream));
    }),
    { seed: 18, numRuns: 3000 },
  );
});
