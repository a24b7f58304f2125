import { describe, expect, test } from "vitest";
import { Authenticator, digestHash, Domain, Refusal, type ServerTransaction } from "../../sip/index.ts";
import type { Device } from "../support/virtual/device.ts";
import { minutes, NOTHING, office } from "../support/virtual/office.ts";
import { outsider, refusing, storeScript, trunkSettings } from "../support/virtual/routing.ts";

const GATEWAY = "198.51.100.4";

/** Only ann may call out. The gateway is the fourth device, and so has the address above. */
async function connected(trunks = ["+1XXX*=sip:gateway.example", "*=sip:account:secret@other.example"]) {
  const scene = await office({ outboundUsers: ["ann"], ...trunkSettings(trunks, [GATEWAY]) });
  return { ...scene, gateway: outsider(scene.place, "gateway.example"), other: outsider(scene.place, "other.example") };
}

/** Makes a gateway challenge every request but ACK, for the user `account`. */
function challenging(gateway: Device, password: string) {
  const authenticator = new Authenticator({
    clock: gateway.clock,
    domain: new Domain({ host: "other.example", isAlias: () => true }),
    realm: () => "carrier",
    algorithms: ["MD5"],
    nonceLifetime: 60_000,
    secretOf: (name, algorithm) => digestHash(algorithm, `${name}:carrier:${password}`),
  });
  gateway.intercept = (transaction) => {
    const user = authenticator.authenticate(transaction.request, 407);
    if (user instanceof Refusal) transaction.refuse(user);
    return user instanceof Refusal;
  };
}

describe("other domains", () => {
  test("an allowed user's call goes out by DNS, and either side can end it", async () => {
    const { ann, place } = await connected();
    const far = outsider(place, "far.example");
    for (const ender of ["caller", "callee"]) {
      const call = ann.dial("sip:zed@far.example");
      const answered = await (await far.incoming()).answer();
      await (ender === "caller" ? call : answered).hangUp();
      expect([call.status, (ender === "caller" ? answered : call).ending]).toEqual([200, "they-left"]);
    }
    expect(far.inbox.map(({ request }) => request.headers.get("proxy-authorization"))).toEqual([
      undefined,
      undefined,
      undefined,
    ]);
    expect(await place.leftovers()).toEqual(NOTHING);
  });

  test("a domain that does not resolve is unavailable", async () => {
    const { ann } = await connected();
    expect((await ann.call("sip:zed@nowhere.example")).status).toBe(480);
  });

  test("other users and strangers cause not even a look-up", async () => {
    const { bo, place } = await connected();
    for (const target of ["sip:zed@far.example", "tel:+15550100", "+15550100"]) {
      expect([(await bo.call(target)).status, (await place.stranger("eve").call(target)).status]).toEqual([403, 407]);
    }
    expect(place.lookups).toEqual([]);
  });
});

describe("trunks", () => {
  test.each([
    ["tel:+1-555-0100", "sip:+15550100@gateway.example;user=phone"],
    ["sip:+1(555)0100@example.test;user=phone", "sip:+15550100@gateway.example;user=phone"],
    ["+15", "sip:+15@other.example;user=phone"],
    ["0070", "sip:0070@other.example;user=phone"],
  ])("%s goes to the first trunk that matches, as %s", async (target, uri) => {
    const { ann, gateway, other } = await connected();
    await ann.request("MESSAGE", target);
    expect([...gateway.inbox, ...other.inbox].map(({ request }) => request.uri)).toEqual([uri]);
  });

  test("a user whose name is a number is not sent to a trunk, and a number with no trunk is not found", async () => {
    const { ann, place, gateway } = await connected(["1*=sip:gateway.example"]);
    await place.device("101").register();
    expect([(await ann.request("MESSAGE", "101")).status, (await ann.request("MESSAGE", "tel:202")).status]).toEqual([
      200, 404,
    ]);
    expect(gateway.inbox).toEqual([]);
  });

  test("a trunk's challenges are answered with a higher CSeq, and the caller sees none of it", async () => {
    const { ann, other, place } = await connected();
    challenging(other, "secret");
    const call = ann.dial("0070");
    const answered = await (await other.incoming()).answer();
    await place.clock.advance(minutes(1));
    expect([call.status, call.final?.headers.get("cseq"), answered.ending]).toEqual([200, "2 INVITE", undefined]);
    expect((await answered.request("INFO")).status).toBe(200);
    await call.hangUp();
    expect(other.inbox.map(({ request }) => request.headers.get("cseq"))).toEqual([
      "2 INVITE",
      "3 INVITE",
      "4 BYE",
      "5 BYE",
    ]);
    expect(answered.ending).toBe("they-left");
  });

  test("credentials that a trunk refuses give 502, and go to no other trunk or domain", async () => {
    const { ann, gateway, other, network, place } = await connected();
    const far = outsider(place, "far.example");
    for (const device of [gateway, other, far]) challenging(device, "another");
    expect([(await ann.call("0070")).status, (await ann.call("+15550100")).status]).toEqual([502, 502]);
    await ann.call("sip:zed@far.example");
    refusing(other, 302, "<sip:zed@far.example>");
    await ann.call("0070");
    expect(new Set(network.sent(/username="account"/).map(({ to }) => to))).toEqual(new Set([other.host]));
  });

  test("a trunk calls a user with no password, but reaches no room, no outside and no user's identity", async () => {
    const { bo, gateway, other } = await connected();
    await bo.register();
    const From = "<sip:+15550199@gateway.example>;tag=1";
    const call = gateway.dial("bo", { headers: { From } });
    const answered = await (await bo.incoming()).answer();
    await answered.hangUp();
    expect(call.ending).toBe("they-left");
    const refused = [
      await gateway.request("INVITE", "standup", { From }),
      await gateway.request("INVITE", "0070", { From }),
      await gateway.request("SUBSCRIBE", "bo", { From, Event: "presence" }),
      await gateway.request("INVITE", "bo", { From: "<sip:ann@example.test>;tag=1" }),
      await other.request("INVITE", "bo", { From }),
    ];
    expect(refused.map(({ status }) => status)).toEqual([403, 403, 401, 407, 407]);
  });

  test("a call that a trunk sends back to where it came from gets 482", async () => {
    const { ann, cy, gateway } = await connected();
    await storeScript(ann, '<cpl><incoming><location url="tel:+15550100"><proxy/></location></incoming></cpl>');
    gateway.intercept = (transaction: ServerTransaction) => {
      const { headers, method, body } = transaction.request;
      const back = { method, uri: "sip:ann@example.test", headers, body };
      return Boolean(gateway.sendPlain(back, (reply) => transaction.respond(reply)));
    };
    const From = "<sip:+15550199@gateway.example>;tag=1";
    expect((await gateway.request("INVITE", "ann", { From })).status).toBe(482);
    expect(cy.inbox).toEqual([]);
  });
});

describe("the same policy binds", () => {
  const FORWARD = '<cpl><incoming><location url="tel:+15550100"><proxy/></location></incoming></cpl>';

  test("a script, by its owner's permission and not the caller's", async () => {
    const { ann, bo, gateway } = await connected();
    await storeScript(bo, FORWARD);
    expect([(await ann.call("bo")).status, gateway.inbox]).toEqual([403, []]);
    await storeScript(ann, FORWARD);
    const call = bo.dial("ann");
    await (await gateway.incoming()).answer();
    expect(call.status).toBe(200);
  });

  test("a phone's 302, which otherwise goes back only to a caller who cannot follow it either", async () => {
    const { ann, bo, cy, gateway } = await connected();
    await refusing(bo, 302, "<tel:+15550100>").register();
    expect([(await ann.call("bo")).status, (await cy.call("bo")).status, gateway.inbox]).toEqual([403, 302, []]);
    await refusing(ann, 302, "<tel:+15550100>").register();
    bo.dial("ann");
    expect((await gateway.incoming()).invite?.request.uri).toContain("+15550100");
  });

  test("a REFER, in a call or outside one", async () => {
    const { ann, bo } = await connected();
    await ann.register();
    const call = bo.dial("ann");
    const answered = await (await ann.incoming()).answer();
    const statuses = [
      await bo.request("REFER", "ann", { "Refer-To": "<tel:+15550100>" }),
      await call.request("REFER", [["Refer-To", "<sip:zed@far.example>"]]),
      await call.request("REFER", [["Refer-To", "<sip:cy@example.test>"]]),
      await answered.request("REFER", [["Refer-To", "<tel:+15550100>"]]),
    ];
    expect(statuses.map(({ status }) => status)).toEqual([403, 403, 200, 200]);
  });

  test("the requests in a call that another's script sent outside", async () => {
    const { ann, bo, cy, place } = await connected();
    const far = outsider(place, "far.example");
    await storeScript(ann, FORWARD.replace("tel:+15550100", "sip:zed@far.example"));
    const call = bo.dial("ann");
    await (await far.incoming()).answer();
    await bo.begin({ ...call.dialog.build("MESSAGE"), uri: cy.contactUri }, bo.sendPlain).final();
    expect(cy.inbox).toEqual([]);
  });
});

test("a room's invitation follows the invitee's script, through a trunk that challenges", async () => {
  const { ann, bo, other, clock } = await connected();
  challenging(other, "secret");
  await storeScript(ann, '<cpl><incoming><location url="tel:0070"><proxy/></location></incoming></cpl>');
  const refer = await bo.refer("standup", "ann");
  const answered = await (await other.incoming()).answer();
  await clock.advance(minutes(1));
  expect([refer.sipfrags.at(-1), answered.ending]).toEqual([200, undefined]);
});

test("only a trunk may be another program on the server's machine", async () => {
  const { ann, place, gateway, network } = await connected();
  const service = outsider(place, "service.example");
  service.host.tcp = "accepts";
  Object.assign(place.host, { mayBeOwnService: () => true });
  const before = network.connections;
  const byAddress = await ann.request("MESSAGE", `sip:x@${service.host.address};transport=tcp`);
  const byName = await ann.request("MESSAGE", "sip:x@service.example;transport=tcp");
  place.admins.add("ann");
  await ann.register({ To: "<sip:bo@example.test>", Contact: "<sip:bo@service.example>" });
  const registered = await ann.request("MESSAGE", "bo");

  expect([byAddress, byName, registered].map(({ status }) => status >= 400)).toEqual([true, true, true]);
  expect([service.inbox, network.connections, place.core.routing.location.bindings("bo").length]).toEqual([
    [],
    before,
    1,
  ]);
  expect([(await ann.request("MESSAGE", "tel:+15550100")).status, gateway.inbox.length]).toEqual([200, 1]);
});
