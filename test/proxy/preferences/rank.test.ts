import { describe, expect, test } from "vitest";
import { codecsIn, rank } from "../../../proxy/preferences/index.ts";
import { asking, order, sdp } from "./asking.ts";

const audio = (formats: string, ...lines: string[]) => sdp(`m=audio 4000 RTP/AVP ${formats}`, ...lines);
const qaOf = (lines: string[], parameters: string) => rank(asking(lines), [{ parameters }]).ranked[0]?.qa;

describe("matching", () => {
  test.each([
    ["audio", ";audio", true],
    ["audio", ';audio="true"', true],
    ["audio", ';audio="FALSE"', false],
    ['audio="!TRUE"', ';audio="FALSE"', true],
    ["audio", ';+sip.audio="FALSE"', false],
    ["video", ';video;+sip.video="FALSE"', true],
    ['language="en,de"', ';language="ko,DE"', true],
    ['language="en,de"', ';language="ko"', false],
    ['events="!presence"', ';events="presence"', false],
    ['events="!presence"', ';events="presence,dialog"', true],
    ['events="presence"', ';events="!presence"', false],
    ['events="!dialog"', ';events="!presence"', true],
    ['description="<PC>"', ';description="<PC>"', true],
    ['description="<PC>"', ';description="<pc>"', false],
    ['description="<pc>"', ';description="pc"', false],
    ['description="<a,b;c>"', ';description="<a,b;c>"', true],
    ['description="<a,b>"', ';description="<a,c>"', false],
    ['priority="#>=20"', ';priority="#=20.0"', true],
    ['priority="#>=20"', ';priority="#<=19.5"', false],
    ['+x="#-4:+5.125"', ';+x="#5.125:9"', true],
    ['+x="#-4:+5.125"', ';+x="#5.2:9"', false],
    ['+x="!#1:5"', ';+x="#2:3"', false],
    ['+x="!#1:5"', ';+x="#2:6"', true],
    ['+x="#=5"', ';+x="5"', false],
    ['type="text/plain"', ';type="text/html"', false],
    ["mobility=fixed", ";MOBILITY=Fixed", true],
  ])("requiring %s of %s keeps the contact: %s", (wanted, parameters, kept) => {
    expect(qaOf([`Accept-Contact: *;${wanted};require`], parameters)).toBe(kept ? 1 : undefined);
  });

  test("a feature that a contact does not mention lowers its score, and explicit makes that zero or fatal", () => {
    const flags = ["", ";require", ";explicit", ";require;explicit"];
    expect(flags.map((flag) => qaOf([`a: *;audio;video${flag}`], ";audio"))).toEqual([0.5, 0.5, 0, undefined]);
  });

  test("a contact that matches nothing asked for stays, with the lowest score", () => {
    expect(qaOf(["a: *;video"], ';video="FALSE"')).toBe(0);
  });

  test("Reject-Contact drops only a contact that declares all of it, and leaves the others equal", () => {
    const contacts = [";automata;video", ";automata", ""];
    expect(contacts.map((contact) => qaOf(["j: *;automata;video"], contact))).toEqual([undefined, 1, 1]);
  });

  test("a contact without a usable feature parameter is immune", () => {
    const contacts = ["", ";q=0.5;reg-id=1", ';video="#"', ';"'];
    expect(contacts.map((contact) => qaOf(["a: *;video;require;explicit"], contact))).toEqual([1, 1, 1, 1]);
  });

  test("scores that are equal on paper compare equal", () => {
    const tags = Array.from({ length: 10 }, (_, index) => index);
    const lines = ["a", "b", "c"].map((group) => `a: *${tags.map((tag) => `;+${group}${tag}`).join("")}`);
    expect(qaOf(lines, ";+a0;+b0;+b1;+c0;+c1;+c2")).toBe(qaOf(lines, ";+c0;+b0;+b1;+a0;+a1;+a2"));
  });
});

describe("implicit preferences", () => {
  const phone = { name: "phone", parameters: ';methods="INVITE"', q: 0.5 };
  const pager = { name: "pager", parameters: ';methods="MESSAGE"' };

  test("a request goes to the devices that take its method", () => {
    expect(order(asking([]), [phone, pager])).toEqual(["phone"]);
    expect(order(asking([], "MESSAGE"), [phone, pager])).toEqual(["pager"]);
  });

  test("when they leave nobody, everybody is tried by q", () => {
    const { ranked, dropped } = rank(asking([], "OPTIONS"), [phone, pager]);
    expect(ranked.map(({ candidate }) => candidate)).toEqual([pager, phone]);
    expect(dropped).toEqual([]);
  });

  test("any stated preference replaces them, and may leave nobody", () => {
    expect(order(asking(["j: *;automata"]), [phone, pager])).toEqual(["pager", "phone"]);
    expect(order(asking(["a: *;video;require;explicit"]), [phone, pager])).toEqual([]);
  });

  test("a phone that only names its instance ties with a plain one, yet can be asked for", () => {
    const instance = '+sip.instance="<urn:uuid:1>"';
    expect(qaOf([], `;${instance};+org.linphone.specs="lime"`)).toBe(1);
    expect(qaOf([`a: *;${instance};require`], ';+sip.instance="<urn:uuid:2>"')).toBeUndefined();
  });
});

describe("codecs", () => {
  const devices = [
    { name: "1", parameters: ';audio="TRUE";video="TRUE";methods="INVITE,BYE"', q: 0.2, codecs: codecsIn(audio("3")) },
    { name: "2", parameters: ';audio="FALSE";methods="INVITE"', q: 0.2, codecs: codecsIn(sdp()) },
    {
      name: "3",
      parameters: ';audio="TRUE";video="TRUE";actor="msg-taker";methods="INVITE"',
      q: 0.3,
      codecs: codecsIn(audio("0 4")),
    },
    { name: "4", parameters: ';audio="TRUE";methods="INVITE,OPTIONS"', q: 0.3, codecs: codecsIn(audio("4 18")) },
    { name: "5", parameters: "", q: 1, codecs: codecsIn(audio("0")) },
  ];
  const lines = ["Accept-Contact: *;audio;require", 'Reject-Contact: *;actor="msg-taker"'];

  test("a device that shares no codec with the offer moves behind the standard order", () => {
    expect(order(asking(lines), devices)).toEqual(["5", "4", "1"]);
    expect(order(asking(lines, "INVITE", audio("3 4 18")), devices)).toEqual(["4", "1", "5"]);
  });

  test("every place and every drop is explained", () => {
    const { ranked, dropped } = rank(asking(lines, "INVITE", audio("3 4 18")), devices);
    expect([...ranked, ...dropped].map(({ why }) => why)).toEqual([
      "matches audio; shares g723/8000, g729/8000 with the offer",
      "matches audio; shares gsm/8000 with the offer",
      "declares no features, so preferences do not apply; goes last because it shares no codec with the offer",
      "does not match audio, which is required",
      'matches actor="msg-taker", which the caller rejects',
    ]);
  });

  test("moved devices keep their order, and one that listed nothing is not moved", () => {
    const offer = asking([], "INVITE", audio("9"));
    const silent = { name: "silent", parameters: "", q: 0.1 };
    expect(order(offer, [...devices, silent])).toEqual(["silent", "5", "3", "4", "1", "2"]);
  });

  test.each([
    ["unreadable", "nonsense"],
    ["video only", sdp("m=audio 0 RTP/AVP 9", "m=video 4000 RTP/AVP 31")],
  ])("an offer that is %s moves nobody", (_, offer) => {
    const { ranked } = rank(asking(lines, "INVITE", offer), devices);
    expect(ranked.map(({ sharesCodec }) => sharesCodec)).toEqual([undefined, undefined, undefined]);
  });

  test("codecs go by name and rate, without DTMF or comfort noise, on port 0 too", () => {
    const maps = ["a=rtpmap:96 OPUS/48000/2", "a=rtpmap:97 PCMU/8000", "a=rtpmap:101 telephone-event/8000"];
    expect(codecsIn(sdp("m=audio 0 RTP/AVP 96 0 97 13 101", ...maps))).toEqual(["opus/48000", "pcmu/8000"]);
    expect(codecsIn("nonsense")).toBeUndefined();
  });
});
