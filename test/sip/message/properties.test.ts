import fc from "fast-check";
import { expect, test } from "vitest";
import { contentOf, parseMessage } from "../../../sip/index.ts";
import { serializeRequest } from "../../../sip/message/message.ts";
import { mangled } from "./mangled.ts";
import { requestIn, requestText } from "./text.ts";

const RUNS = { seed: 3261, numRuns: 5000 };

const SAMPLE = requestText(
  "INVITE sip:b%6f@[2001:db8::1]:5070;lr SIP/2.0",
  { Contact: '"A \\" B" <sip:a:p@h.test?x=y>;q=0.5, sip:h.test', c: "multipart/mixed;boundary=b" },
  "--b\r\nContent-Type: text/plain\r\n\r\nx\r\n--b--",
);

test("any bytes are read as one of the four kinds of input, without throwing", () => {
  const kinds = new Set<string>();
  const response = requestText("SIP/2.0 200 OK", { CSeq: "1 INVITE" });
  const bytes = fc.uint8Array({ maxLength: 200 }).map((array) => Buffer.from(array));
  fc.assert(
    fc.property(fc.oneof(mangled(SAMPLE, response), bytes), (data) => {
      const parsed = parseMessage(data);
      kinds.add(parsed.kind);
      if (parsed.kind === "request") contentOf(parsed.request, ["text/plain"], 1000);
    }),
    RUNS,
  );
  expect([...kinds].sort()).toEqual(["malformed", "noise", "request", "response"]);
});

test("a request that we accept means the same after we have written it out", () => {
  fc.assert(
    fc.property(mangled(SAMPLE), (data) => {
      const parsed = parseMessage(data);
      if (parsed.kind !== "request") return;
      const written = serializeRequest(parsed.request);
      const again = requestIn(written);
      expect({ ...again, headers: undefined }).toEqual({ ...parsed.request, headers: undefined });
      expect(again.headers.list("via")).toEqual(parsed.request.headers.list("via"));
    }),
    RUNS,
  );
});
