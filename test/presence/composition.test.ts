import fc from "fast-check";
import { expect, test } from "vitest";
import { compose } from "../../presence/composition.ts";
import { presenceWith, statusOf, writePidf } from "../../sip/index.ts";
import { presenceDocument } from "../sip/documents/arbitraries.ts";
import { ANN, fromBaresip, fromLinphone, person, pidf, presence, tuple } from "../sip/documents/bodies.ts";

/** Oldest first. */
const published = (...bodies: string[]) =>
  bodies.map((body, i) => ({ id: `pub${i}`, changedAt: i, document: presence(body) }));
const composed = (...bodies: string[]) => compose(ANN, published(...bodies));
const shown = (...bodies: string[]) => statusOf(presence(composed(...bodies)));
const all = (text: string, pattern: RegExp) => Array.from(text.matchAll(pattern), ([, found]) => found);
const basics = (text: string) => all(text, /<basic>(.*?)<\/basic>/g);
const tupleIds = (text: string) => all(text, /<tuple id="(.*?)"/g);

test("a user with nothing published, or nothing known, has one closed tuple", () => {
  expect(basics(composed())).toEqual(["closed"]);
  expect(composed(fromBaresip("unknown"))).toBe(composed());
});

test("the document is about the entity asked for, not the one a phone wrote", () => {
  expect(presence(compose("sip:bo@example.test", published(fromBaresip("open")))).entity).toBe("sip:bo@example.test");
});

test("baresip's unknown tuple is not passed on, whether it came first or last", () => {
  expect(basics(composed(fromBaresip("unknown"), fromBaresip("open")))).toEqual(["open"]);
  expect(basics(composed(fromBaresip("open"), fromBaresip("unknown")))).toEqual(["open"]);
});

test("open tuples come first, however recently another closed", () => {
  expect(basics(composed(fromBaresip("closed"), fromLinphone(), fromBaresip("closed")))).toEqual([
    "open",
    "closed",
    "closed",
  ]);
});

test("two devices with one tuple id both show, and each keeps its id when the other leaves", () => {
  const both = published(fromBaresip("open"), fromBaresip("open"));
  const [newer, older] = tupleIds(compose(ANN, both));
  expect(newer).not.toBe(older);
  expect(tupleIds(compose(ANN, both.slice(0, 1)))).toEqual([older]);
  expect(tupleIds(compose(ANN, both.slice(1)))).toEqual([newer]);
});

test("linphone's changing ids do not reach watchers", () => {
  expect(composed(fromLinphone("away", { id: "a" }))).toBe(composed(fromLinphone("away", { id: "b" })));
});

test("there is one person, the last one changed, in the form that baresip reads", () => {
  const text = composed(fromLinphone("away"), fromLinphone("busy").replace(/rpid(?=[:=])/g, "r"));
  expect(text.match(/<dm:person/g)).toHaveLength(1);
  expect(all(text, /<rpid:(\w+)\/>/g)).toEqual(["busy"]);
});

test("choosing Online on one device ends Busy from another, but a device with no person leaves it", () => {
  expect(shown(fromLinphone("busy"), writePidf(presenceWith(ANN, "online")))).toBe("online");
  expect(shown(fromLinphone("busy"), pidf(tuple("open")))).toBe("busy");
});

test("a device that is closed or unknown does not speak for the person while another is open", () => {
  expect(shown(fromLinphone("busy"), fromBaresip("unknown"))).toBe("busy");
  expect(shown(fromLinphone("busy"), fromBaresip("closed"))).toBe("busy");
  expect(shown(fromLinphone(), fromLinphone("away", { basic: "closed" }))).toBe("online");
});

test("a calendar that publishes only a person sets the activity", () => {
  expect(shown(fromBaresip("open"), pidf(person("<rpid:meal/>")))).toBe("meal");
});

test("baresip's order and linphone's timestamp are repaired", () => {
  expect(composed(fromBaresip("open"))).toMatch(/<\/tuple><dm:person/);
  expect(composed(fromLinphone("away"))).toContain("<dm:timestamp>2026-12-18T20:35:20Z</dm:timestamp></dm:person>");
});

test("a note that two devices publish appears once", () => {
  const noted = (note: string) => pidf(`${tuple("open")}<note>${note}</note>`);
  expect(presence(composed(noted("a"), noted("b"), noted("b"))).notes).toEqual([{ text: "b" }, { text: "a" }]);
});

test("the same publications in any order give the same bytes, with ids that are all different", () => {
  const publication = fc.record({ id: fc.string({ maxLength: 2 }), changedAt: fc.nat(1), document: presenceDocument });
  fc.assert(
    fc.property(fc.uniqueArray(publication, { selector: ({ id }) => id, maxLength: 4 }), (publications) => {
      const text = compose(ANN, publications);
      const ids = all(text, /<(?:tuple|dm:\w+) id="(.*?)"/g);
      expect(compose(ANN, publications.toReversed())).toBe(text);
      expect(new Set(ids).size).toBe(ids.length);
    }),
    { seed: 5, numRuns: 200 },
  );
});
