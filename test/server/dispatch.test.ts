import { describe, expect, test } from "vitest";
import { ownDomain } from "../../server/own-domain.ts";
import { parseSipUri } from "../../sip/index.ts";
import { NOTHING, office } from "../support/virtual/office.ts";

describe("without credentials", () => {
  test("an OPTIONS ping is told what the server can do", async () => {
    const { ann } = await office();
    const { status, headers } = await ann.begin(ann.build("OPTIONS", "sip:example.test"), ann.sendPlain).final();
    expect(status).toBe(200);
    expect(headers.list("allow")).toEqual(expect.arrayContaining(["INVITE", "REGISTER", "PUBLISH", "SUBSCRIBE"]));
    expect(headers.list("supported")).toEqual(
      expect.arrayContaining(["eventlist", "recipient-list-subscribe", "recipient-list-invite", "multiple-refer"]),
    );
    expect(headers.list("allow-events")).toEqual(expect.arrayContaining(["presence", "conference"]));
  });

  test.each([
    ...["REGISTER", "PUBLISH", "SUBSCRIBE"].map((method) => [method, 401] as const),
    ...["INVITE", "MESSAGE", "REFER", "OPTIONS", "DANCE"].map((method) => [method, 407] as const),
  ])("%s gets %i, whether it names a user, a room or nobody", async (method, status) => {
    const { ann, bo, place } = await office();
    await bo.register({ Expires: "60" });
    for (const name of ["bo", "standup", "conference", "nobody"]) {
      expect((await ann.begin(ann.build(method, name), ann.sendPlain).final()).status).toBe(status);
    }
    expect([await place.leftovers(), bo.inbox]).toEqual([NOTHING, []]);
  });

  test.each([
    [416, "INVITE", "tel:+15550100", {}],
    [403, "INVITE", "sip:bo@elsewhere.test", {}],
    [403, "BYE", "sip:bo@198.51.100.2", { To: "<sip:bo@example.test>;tag=made-up" }],
    [404, "REGISTER", "sip:elsewhere.test", {}],
    [404, "INVITE", "sip:example.test", {}],
    [420, "OPTIONS", "sip:example.test", { Require: "magic" }],
    [420, "INVITE", "bo", { "Proxy-Require": "magic" }],
    [481, "BYE", "bo", {}],
    [481, "INVITE", "standup", { To: "<sip:standup@example.test>;tag=made-up" }],
    [483, "MESSAGE", "bo", { "Max-Forwards": "0" }],
    [501, "DANCE", "sip:example.test", {}],
  ])("%i answers a %s to %s, and nobody else hears of it", async (status, method, target, changes) => {
    const { ann, bo, place } = await office();
    await bo.register();
    expect((await ann.begin(ann.build(method, target, changes), ann.sendPlain).final()).status).toBe(status);
    expect([bo.inbox, place.lookups]).toEqual([[], []]);
  });
});

describe("with credentials", () => {
  test.each(["REGISTER", "PUBLISH", "SUBSCRIBE", "INVITE", "MESSAGE", "REFER"])(
    "a %s from someone else's address gets 403",
    async (method) => {
      const { ann } = await office();
      for (const From of ["<sip:cy@example.test>;tag=1", "<sip:ann@elsewhere.test>;tag=1"]) {
        expect((await ann.request(method, "cy", { From })).status).toBe(403);
      }
    },
  );

  test("Require is for the server to judge only where it answers itself", async () => {
    const { ann, bo } = await office();
    await bo.register();
    const refused = await ann.request("INVITE", "standup", { Require: "timer, magic" });
    expect([refused.status, refused.headers.get("unsupported")]).toEqual([420, "magic"]);
    expect((await ann.request("MESSAGE", "bo", { Require: "magic" })).status).toBe(200);
  });

  test("a user is found in any case, and at the server's address", async () => {
    const { ann, bo } = await office();
    await bo.register();
    for (const target of ["sip:Bo@Example.Test.", "sip:bo@192.0.2.1"]) await ann.request("MESSAGE", target);
    expect(bo.received("MESSAGE")).toHaveLength(2);
  });

  test("a REGISTER that repeats our To tag is still a REGISTER", async () => {
    const { ann } = await office();
    const first = await ann.register();
    expect((await ann.register({ To: first.headers.get("to") })).status).toBe(200);
  });
});

describe("the server's own domain", () => {
  const addresses = () => ["192.0.2.1", "2001:db8:0::1"];
  test.each([
    [{}, 5060, "192.0.2.1", ["192.0.2.1", "192.0.2.1:5060", "[2001:db8::1]", "localhost:8080"], ["192.0.2.1:5070"]],
    [{}, 5070, "192.0.2.1:5070", ["192.0.2.1:5070", "192.0.2.1"], ["192.0.2.1:5060", "192.0.2.2:5070"]],
    [{ domain: "Moim.test" }, 5070, "moim.test", ["moim.test:9", "192.0.2.1:5070"], ["a.moim.test", "192.0.2.1:9"]],
    [{ domain: "203.0.113.5" }, 5070, "203.0.113.5", ["203.0.113.5", "203.0.113.5:5070"], ["203.0.113.6"]],
    [{ publicAddress: "203.0.113.5" }, 5060, "203.0.113.5", ["203.0.113.5:15060", "192.0.2.1"], ["203.0.113.6"]],
  ])("with %j on port %i is %s", (settings, sipPort, name, ours, others) => {
    const domain = ownDomain(settings, { addresses, sipPort, ports: [sipPort, 8080] });
    expect(domain.name).toBe(name);
    expect([...ours, ...others].filter((place) => domain.includes(parseSipUri(`sip:${place}`)))).toEqual(ours);
  });
});
