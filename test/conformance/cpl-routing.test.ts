import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import type { Reply } from "../../sip/index.ts";
import { specPath } from "../support/spec.ts";
import type { Device } from "../support/virtual/device.ts";
import { minutes, Office, seconds } from "../support/virtual/office.ts";
import { outsider, refusing, storeScript, trunkSettings } from "../support/virtual/routing.ts";
import type { HeaderChanges } from "../support/virtual/user-agent.ts";

const FOLDER = specPath("examples", "cpl");
const HOME = "example.com";
const at = (user: string) => `sip:${user}@${HOME}`;
const targets = (device: Device) => device.received("INVITE").map(({ uri }) => uri);

/** The figures' own domain, on the in-memory network, where the script is that of its user jones. */
async function scene(figure: string) {
  const settings = {
    domain: HOME,
    outboundUsers: ["jones"],
    ...trunkSettings(["*=sip:gateway.example"], ["198.51.100.2"]),
  };
  const place = await new Office(settings).start();
  const jones = place.device("jones");
  const gateway = outsider(place, "gateway.example");
  const asJones = { From: `<${at("jones")}>;tag=1`, To: `<${at("jones")}>` };
  const script = readFileSync(`${FOLDER}/rfc3880-fig${figure}.cpl`);
  const stored = await storeScript(jones, script, at("jones"), asJones);
  return {
    place,
    jones,
    gateway,
    stored,
    voicemail: outsider(place, "voicemail.example.com"),
    register: (device: Device, changes: HeaderChanges = {}) =>
      device.request("REGISTER", at("jones"), { ...asJones, ...changes }),
    callFrom: (user: string, headers: HeaderChanges = {}, target = at("jones")) => {
      return place.device(user).dial(target, { headers: { From: `<${at(user)}>;tag=1`, ...headers } });
    },
    callFromOutside: (user: string) =>
      gateway.dial(at("jones"), { headers: { From: `<sip:${user}@elsewhere.example>;tag=1` } }),
    outcome: (call: { final: Reply | undefined }) => place.clock.until(() => call.final),
  };
}

const redirectOf = ({ status, headers }: Reply) => {
  return `${status} ${headers.get("contact")?.replace(/;q=.*/, "")}`;
};
const TO_VOICEMAIL = "302 <sip:jones@voicemail.example.com>";

const FIGURES: Record<string, () => Promise<void>> = {
  async "02"() {
    const { jones, register, callFrom, callFromOutside, outcome } = await scene("02");
    await register(jones);
    expect([redirectOf(await outcome(callFromOutside("zed"))), targets(jones)]).toEqual([TO_VOICEMAIL, []]);
    expect([redirectOf(await outcome(callFrom("ann"))), targets(jones)]).toEqual([TO_VOICEMAIL, [jones.contactUri]]);
    jones.ringing.length = 0;
    const call = callFrom("ann");
    await (await jones.incoming()).answer();
    expect(call.status).toBe(200);
  },
  async "19"() {
    const { callFrom, outcome } = await scene("19");
    expect(redirectOf(await outcome(callFrom("ann")))).toBe("302 <sip:smith@phone.example.com>");
  },
  async "20"() {
    const { place, voicemail, callFrom } = await scene("20");
    const computer = outsider(place, "jonespc.example.com");
    const call = callFrom("ann");
    await place.clock.advance(seconds(7));
    expect([targets(computer).length, targets(voicemail).length]).toEqual([1, 0]);
    await (await voicemail.incoming()).answer();
    refusing(computer, 486);
    const second = callFrom("ann");
    await (await voicemail.incoming()).answer();
    expect([call.status, second.status]).toEqual([200, 200]);
  },
  async "21"() {
    const { place, voicemail, callFrom, outcome } = await scene("21");
    const computer = refusing(outsider(place, "jonespc.example.com"), 302, "<sip:jones@away.example>");
    expect(redirectOf(await outcome(callFrom("ann")))).toBe("302 <sip:jones@away.example>");
    refusing(computer, 486);
    callFrom("ann");
    expect((await voicemail.incoming()).invite?.request.uri).toBe("sip:jones@voicemail.example.com");
  },
  async "22"() {
    const { jones, register, callFromOutside, outcome } = await scene("22");
    await register(refusing(jones, 486));
    expect(await outcome(callFromOutside("anonymous"))).toMatchObject({
      status: 603,
      reason: expect.stringContaining("anonymous"),
    });
    expect((await outcome(callFromOutside("zed"))).status).toBe(486);
  },
  async "23"() {
    const { place, jones, register, callFrom, outcome } = await scene("23");
    const operator = refusing(outsider(place, "operator.example.com"), 486);
    await register(refusing(jones, 486));
    for (const headers of [{ Priority: "emergency" }, { "Accept-Language": "es" }, { Priority: "urgent" }])
      await outcome(callFrom("ann", headers));
    expect([targets(jones).length, targets(operator).map((uri) => uri.split("@")[0])]).toEqual([
      1,
      ["sip:spanish", "sip:english"],
    ]);
  },
  async "24"() {
    const { gateway, callFrom, outcome } = await scene("24");
    refusing(gateway, 486);
    expect((await outcome(callFrom("jones", {}, "tel:1-900-555-0100"))).status).toBe(603);
    expect((await outcome(callFrom("jones", {}, "tel:1-800-555-0100"))).status).toBe(486);
    expect(targets(gateway)).toEqual(["sip:18005550100@gateway.example;user=phone"]);
  },
  async "25"() {
    const { place, jones, voicemail, register, callFrom, outcome } = await scene("25");
    await register(refusing(jones, 486), { Expires: "86400" });
    refusing(voicemail, 404);
    // The clock starts on a Tuesday at 00:00 UTC, and New York's office hours at 14:00.
    await place.clock.advance(minutes(14 * 60 - 1));
    expect((await outcome(callFrom("ann"))).status).toBe(404);
    await place.clock.advance(minutes(2));
    expect((await outcome(callFrom("ann"))).status).toBe(486);
  },
  async "26"() {
    const { place, jones, register, callFrom, outcome } = await scene("26");
    const mobile = refusing(place.device("jones"), 486);
    await register(refusing(jones, 486));
    await register(mobile, { Contact: "<sip:me@mobile.provider.net>" });
    const agent = /<string is="([^"]+)"/.exec(readFileSync(`${FOLDER}/rfc3880-fig26.cpl`, "utf8"))?.[1];
    await outcome(callFrom("ann", { "User-Agent": agent }));
    expect([targets(jones).length, targets(mobile).length]).toEqual([1, 0]);
    await outcome(callFrom("ann"));
    expect([targets(jones).length, targets(mobile).length]).toEqual([2, 1]);
  },
  async "27"() {
    const { place, voicemail, callFrom, outcome } = await scene("27");
    await outcome(callFrom("ann"));
    expect(place.mails).toEqual([expect.stringMatching(/^mailto:mary@/)]);
    place.found = [{ url: "sip:mary@voicemail.example.com", priority: 1 }];
    callFrom("ann");
    expect((await voicemail.incoming()).invite?.request.uri).toBe("sip:mary@voicemail.example.com");
  },
  async "28"() {
    expect((await scene("28")).stored).toMatchObject({
      status: 400,
      reason: expect.stringMatching(/line \d+.*extension/i),
    });
  },
  async "29"() {
    expect((await scene("29")).stored).toMatchObject({ status: 400, reason: expect.stringMatching(/line \d+/i) });
  },
  async "30"() {
    const { place, gateway, callFrom, outcome } = await scene("30");
    const phone = outsider(place, "phone.example.com");
    expect(redirectOf(await outcome(callFrom("ann")))).toBe(TO_VOICEMAIL);
    callFrom("boss");
    expect((await gateway.incoming()).invite?.request.uri).toContain("sip:+19175551212@");
    refusing(phone, 486);
    expect(redirectOf(await outcome(callFrom("boss")))).toBe(TO_VOICEMAIL);
  },
};

const figures = readdirSync(FOLDER).flatMap((name) => /^rfc3880-fig(\d+)\.cpl$/.exec(name)?.[1] ?? []);

test("every standard script has its calls here", () =>
  expect(figures.toSorted()).toEqual(Object.keys(FIGURES).toSorted()));

test.each(figures)("figure %s of RFC 3880 routes calls as its text says", (figure) => FIGURES[figure]!());
