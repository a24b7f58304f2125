import fc from "fast-check";
import { expect, test } from "vitest";
import { parseDigest } from "../../../sip/digest/digest.ts";
import { readCredentials } from "../../../sip/digest/presented.ts";

const NAMES = ["username", "realm", "nonce", "uri", "response", "algorithm", "qop", "nc", "cnonce"];

const mostly = (usual: fc.Arbitrary<string>, ...odd: string[]) =>
  fc.oneof({ weight: 12, arbitrary: usual }, { weight: 1, arbitrary: fc.constantFrom(...odd) });

const quoted = fc.string({ unit: mostly(fc.constantFrom(...Array.from("a0 ,=<>;:\té")), '"', "\\"), maxLength: 5 });
const pair = fc.tuple(
  mostly(fc.constantFrom(...NAMES, "opaque", "n", "nonc", "ncc"), "Realm", "username*", ""),
  mostly(fc.constant("="), " = ", "", "=="),
  mostly(
    fc.oneof(
      quoted.map((text) => `"${text}"`),
      fc.constantFrom("auth", "SHA-256", "0_1"),
    ),
    "",
    "a b",
    "<",
    "a.b",
  ),
  mostly(fc.constantFrom(",", ", "), ",,", ",  ", " ,", " ", ""),
);
const header = fc
  .tuple(mostly(fc.constant("Digest "), "digest ", "Digest\t", "Basic "), fc.array(pair, { maxLength: 9 }), fc.nat(2))
  .map(
    ([scheme, pairs, cut]) =>
      scheme +
      pairs
        .flat()
        .slice(0, cut === 0 ? undefined : -1)
        .join(""),
  );

test("the quick reading of credentials agrees with the general one", () => {
  const agrees = fc.property(header, (value) => {
    const parameters = parseDigest(value);
    const expected = parameters && Object.fromEntries(NAMES.map((name) => [name, parameters.get(name)]));
    expect(readCredentials(value)).toEqual(expected);
  });
  fc.assert(agrees, { seed: 7, numRuns: 5000 });
});
