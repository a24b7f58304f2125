import fc from "fast-check";
import { expect, test } from "vitest";
import { rank } from "../../../proxy/preferences/index.ts";
import { Refusal } from "../../../sip/index.ts";
import { asking, read } from "./asking.ts";

test("Request-Disposition is read in any case, across lines and in its compact form", () => {
  const lines = ["Request-Disposition: Redirect, no-cancel,no-fork", "d: no-recurse, sequential, queue, queue"];
  expect(asking(lines).disposition).toEqual({
    proxy: "redirect",
    cancel: "no-cancel",
    fork: "no-fork",
    recurse: "no-recurse",
    parallel: "sequential",
    queue: "queue",
  });
  expect(asking([]).disposition).toEqual({});
});

test.each([
  ["Request-Disposition has both fork and no-fork", "d: fork, no-fork"],
  ["Unknown Request-Disposition directive ring-loudly", "d: ring-loudly"],
  ["Accept-Contact must begin with *", "a: <sip:bo@example.com>;audio"],
  ["Malformed parameter in Reject-Contact", 'j: *;class="open'],
  ["Accept-Contact repeats a parameter", "a: *;audio;require;require"],
  ["Accept-Contact repeats the feature audio", "a: *;audio;+sip.audio"],
  ["Malformed value of priority in Accept-Contact", 'a: *;priority="#>x"'],
  ["Malformed value of +x in Accept-Contact", 'a: *;+x="#5:1"'],
  ["Malformed value of methods in Reject-Contact", 'j: *;methods="BYE,,ACK"'],
  ["More than 20 Accept-Contact and Reject-Contact values", `a: ${"*;audio,".repeat(21)}`],
  ["More than 256 feature values in Accept-Contact and Reject-Contact", `a: *;+x="${"a,".repeat(256)}a"`],
])("a 400 says: %s", (cause, line) => {
  expect(read([line])).toEqual(new Refusal(400, cause));
});

test("any header is refused, or else accounts for every contact with a score from 0 to 1", () => {
  const name = fc.constantFrom("audio", "+x", "class", "require", "explicit", "");
  const value = fc.constantFrom("", '="a,!b"', '="#1:2"', '="!#>=2"', '="<s>"', '="', "=!", '="FALSE"');
  const parameters = fc
    .array(fc.tuple(name, value), { maxLength: 3 })
    .map((all) => all.map((pair) => `;${pair.join("")}`).join(""));
  fc.assert(
    fc.property(parameters, parameters, fc.array(parameters), (accept, reject, contacts) => {
      const preferences = read([`a: *${accept}`, `j: *${reject}`]);
      if (preferences instanceof Refusal) return preferences.status === 400;
      const { ranked, dropped } = rank(
        preferences,
        contacts.map((text) => ({ parameters: text })),
      );
      return ranked.length + dropped.length === contacts.length && ranked.every(({ qa }) => qa >= 0 && qa <= 1);
    }),
    { seed: 3841, numRuns: 500 },
  );
});
