import fc from "fast-check";
import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import { noteOf, presenceWith, readPidf, STATUSES, statusOf, writePidf } from "../../../sip/index.ts";
import { sloppyPidf } from "./arbitraries.ts";
import { ANN, bytes, fromBaresip, fromLinphone, person, pidf, presence, tuple, valueOf } from "./bodies.ts";

const passedOn = (content: string) => writePidf(presence(pidf(content)));

describe("statuses", () => {
  test.each(STATUSES)("%s reads back as itself, with its note", (status) => {
    const read = presence(writePidf(presenceWith(ANN, status, { note: "3시 <이후>", contact: ANN })));
    expect([statusOf(read), noteOf(read)]).toEqual([status, "3시 <이후>"]);
  });

  test.each([
    ["OPEN", "online", undefined],
    ["NoSeat", "away", "away"],
    ["OtherWork", "busy", "busy"],
    ["ComingSoon", "be-right-back", "away"],
    ["Eat", "meal", "meal"],
    ["Call", "on-the-phone", "on-the-phone"],
  ])("%s inside basic means %s in any case and padding, and goes out as RPID", (legacy, status, activity) => {
    for (const spelling of [legacy, legacy.toUpperCase(), `\r\n\t ${legacy.toLowerCase()}  `]) {
      const sent = passedOn(tuple(spelling));
      expect(statusOf(presence(sent))).toBe(status);
      expect(sent).toContain("<basic>open</basic>");
      expect(/<rpid:([\w-]+)\/>/.exec(sent)?.[1]).toBe(activity);
    }
  });

  test("be right back is the one activity away, and its marker is not the user's note", () => {
    const sent = writePidf(presenceWith(ANN, "be-right-back"));
    expect(sent).toContain("<rpid:activities><rpid:note>Be right back</rpid:note><rpid:away/></rpid:activities>");
    expect(noteOf(presence(sent))).toBeUndefined();
  });

  test("a legacy status joins a person who has only a note, and yields to one with an activity", () => {
    const noted = presence(pidf(tuple("Eat") + person("", "<dm:note>김밥</dm:note>")));
    expect([statusOf(noted), noteOf(noted)]).toEqual(["meal", "김밥"]);
    expect(statusOf(presence(pidf(tuple("Eat") + person("<rpid:busy/>"))))).toBe("busy");
  });

  test.each([
    ["<rpid:meeting/>", "busy"],
    ["<rpid:lunch/>", "meal"],
    ["<rpid:vacation/>", "away"],
    ["<rpid:away/><rpid:on-the-phone/>", "on-the-phone"],
    ["<rpid:working/>", "online"],
    ["<rpid:unknown/>", "online"],
  ])("the activities %s show as %s", (activities, status) => {
    expect(statusOf(presence(pidf(tuple("open") + person(activities))))).toBe(status);
  });

  test("activities inside a tuple's status are taken as the person's", () => {
    const draft =
      "<tuple id='a'><status><basic>open</basic><rpid:activities><rpid:busy/></rpid:activities></status></tuple>";
    expect(statusOf(presence(pidf(draft)))).toBe("busy");
  });

  test("without an open tuple a user is offline, whatever the activity", () => {
    expect(statusOf(presence(fromLinphone("away", { basic: "closed" })))).toBe("offline");
    expect(statusOf(presence(fromBaresip("unknown")))).toBe("offline");
  });
});

describe("reading", () => {
  test("linphone's contact, priority and misplaced timestamp are kept", () => {
    const timestamp = "2026-12-18T20:35:20Z";
    expect(presence(fromLinphone("busy"))).toStrictEqual({
      entity: ANN,
      tuples: [{ basic: "open", contact: ANN, priority: 0.8, timestamp }],
      person: { activities: ["busy"], timestamp },
    });
  });

  test("new ids and other prefixes are no change", () => {
    const respelled = fromLinphone("busy", { id: "other" }).replace(/rpid(?=[:=])/g, "r");
    expect(JSON.stringify(presence(respelled))).toBe(JSON.stringify(presence(fromLinphone("busy"))));
  });

  test.each(["utf-16", "euc-kr"])("a body in %s reads like UTF-8", (charset) => {
    const text = pidf(tuple("open", '<note xml:lang="ko">회의 중</note>'));
    expect(valueOf(readPidf(iconv.encode(text, charset), { charset }))).toEqual(presence(text));
  });

  test.each([
    ["<status/>", /not presence/],
    [`<presence xmlns="urn:other" entity="${ANN}"/>`, /not presence/],
    ['<presence xmlns="urn:ietf:params:xml:ns:pidf"/>', /no entity/],
    ["<presence>", /line 1/],
  ])("%s is refused with a cause", (text, cause) => {
    expect(readPidf(bytes(text))).toEqual({ ok: false, cause: expect.stringMatching(cause) });
  });

  test("a sloppy document survives storage as JSON, and is not changed by being passed on twice", () => {
    fc.assert(
      fc.property(sloppyPidf, (text) => {
        const document = presence(text);
        expect(JSON.parse(JSON.stringify(document))).toStrictEqual(document);
        const once = writePidf(document);
        expect(writePidf(presence(once))).toBe(once);
      }),
      { seed: 4, numRuns: 300 },
    );
  });
});

describe("passing on", () => {
  test("notes keep their language, repaired where it is a locale", () => {
    const notes = '<note xml:lang="ko_KR">점심</note><note xml:lang="en">Lunch</note><note xml:lang="?">x</note>';
    expect(passedOn(notes)).toContain(
      '<note xml:lang="ko-KR">점심</note><note xml:lang="en">Lunch</note><note>x</note>',
    );
  });

  test("a bad priority or timestamp is dropped and the contact stays", () => {
    const sent = passedOn(tuple("open", `<timestamp>noon</timestamp><contact priority="09">${ANN}</contact>`));
    expect(sent).toContain(`</status><contact>${ANN}</contact></tuple>`);
  });

  test("other RPID is kept as far as it is valid", () => {
    const details =
      "<rpid:mood><rpid:happy/><rpid:invented/></rpid:mood><rpid:sphere>Work</rpid:sphere><rpid:time-offset>KST</rpid:time-offset>";
    expect(passedOn(person("", details))).toContain(
      "><rpid:mood><rpid:happy/></rpid:mood><rpid:sphere><rpid:work/></rpid:sphere></dm:person>",
    );
  });

  test("a foreign extension is kept, unless it has to be understood", () => {
    const strict = '<e:strict xmlns:p="urn:ietf:params:xml:ns:pidf"><e:part p:mustUnderstand="1"/></e:strict>';
    expect(presence(passedOn(`<e:desk floor="3">A12</e:desk>${strict}`)).extensions).toEqual([
      { namespace: "urn:example:extension", name: "desk", attributes: { floor: "3" }, children: [], text: "A12" },
    ]);
  });

  test("a note cannot spell an activity for a phone that searches the raw text", () => {
    expect(writePidf(presenceWith(ANN, "online", { note: "<rpid:busy/>" }))).not.toContain("<rpid:busy");
  });
});
