import fc from "fast-check";
import { expect, test } from "vitest";
import { parseAddress, parseAnyAddress } from "../../../sip/message/address.ts";
import { parseAnyCSeq, parseCSeq } from "../../../sip/message/cseq.ts";
import { parseAnyParameters, parseParameters, splitOutside } from "../../../sip/message/grammar.ts";
import { readAnyHead, readUsualHead } from "../../../sip/message/head.ts";
import { parseAnySipUri, parseSipUri } from "../../../sip/message/uri.ts";
import { parseTopVia, parseVia } from "../../../sip/message/via.ts";
import { mangled } from "./mangled.ts";
import { requestText } from "./text.ts";

const RUNS = { seed: 3261, numRuns: 3000 };

const plain = (value: unknown) => JSON.stringify(value, (_key, part) => (part?.has === undefined ? part : [...part]));

test.each([
  ["a CSeq", parseCSeq, parseAnyCSeq, ["1 ACK", "999999999 INVITE", "4294967296 BYE"]],
  ["parameters", parseParameters, parseAnyParameters, [';tag=a;lr;tag=b;+sip.instance="<urn:a,b>";q=', ";a=1"]],
  ["a URI", parseSipUri, parseAnySipUri, ["sip:Ann@h.test:64999;transport=TCP;lr;lr=1", "sip:h:65536", "sip:h:059"]],
  [
    "an address",
    parseAddress,
    parseAnyAddress,
    ['"A <b>" <sip:a@h:5060;ob>;tag=1', "Ann Lee <sip:h>", '""<sip:h>;a="b"'],
  ],
  [
    "a Via",
    parseTopVia,
    (line: string) => parseVia(splitOutside(line, ",")[0]),
    ["SIP/2.0/UDP 192.0.2.1:5060;branch=z9hG4bK.a-B;rport", 'SIP/2.0/WS h;a="b,c"'],
  ],
])("the quick way to read %s agrees with the general one", (_what, quick, general, samples) => {
  const texts = mangled(...samples).map((data) => data.toString("latin1"));
  fc.assert(
    fc.property(texts, (text) => plain(quick(text)) === plain(general(text))),
    RUNS,
  );
});

test("the quick way to read a head agrees with the general one", () => {
  const sample = requestText(undefined, { "X-Odd": " a\t", s: "", l: "6" }, "a\r\n\r\nb");
  const shown = (head) => plain({ ...head, headers: [head.headers.toString(), head.headers.lines("content-length")] });
  let quick = 0;
  fc.assert(
    fc.property(mangled(sample, Buffer.from(sample.replace("ann", "안")).toString("latin1")), (data) => {
      const head = readUsualHead(data);
      return head === undefined || (++quick > 0 && shown(head) === shown(readAnyHead(data)));
    }),
    RUNS,
  );
  expect(quick).toBeGreaterThan(1000);
});

test("a few parameters behave as a map does", () => {
  const few = parseParameters(";a=1;b;a=c")!;
  expect([few.size, few.get("a"), few.get("c"), few.has("b"), few.has("c")]).toEqual([2, "c", undefined, true, false]);
  expect([...few.keys(), ...few.values()]).toEqual(["a", "b", "c", ""]);
});
