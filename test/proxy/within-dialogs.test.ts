import { describe, expect, test } from "vitest";
import type { Request } from "../../sip/index.ts";
import { audioSdp } from "../support/virtual/call.ts";
import type { Device } from "../support/virtual/device.ts";
import { LATENCY } from "../support/virtual/network.ts";
import { minutes, office, seconds } from "../support/virtual/office.ts";
import { answering, bareCall, outsider, refusing, storeScript, trunkSettings } from "../support/virtual/routing.ts";

const TO_TRUNK = '<cpl><incoming><location url="tel:+15550100"><proxy/></location></incoming></cpl>';
const HELD = audioSdp({ lines: ["a=sendonly"] });

/** Only ann may call out, and her calls go to the gateway. */
async function connected() {
  const trunks = trunkSettings(["+1*=sip:account:secret@gateway.example", "+2*=sip:second:hidden@far.example"]);
  const scene = await office({ outboundUsers: ["ann"], ...trunks });
  const [gateway, far, third] = ["gateway", "far", "third"].map((name) => outsider(scene.place, `${name}.example`));
  await storeScript(scene.ann, TO_TRUNK);
  await scene.bo.register();
  return { ...scene, gateway: gateway!, far: far!, third: third! };
}

/** It challenges whatever comes without credentials, and checks the order of CSeq as any dialog does. */
function challenging(device: Device) {
  device.intercept = (transaction) =>
    !transaction.request.headers.get("proxy-authorization") &&
    Boolean(transaction.reply(407, [["Proxy-Authenticate", 'Digest realm="carrier", nonce="1"']]));
}

function reversed({ headers }: Request) {
  const [from, to] = [headers.get("from")!, headers.get("to")!];
  headers.set("From", to).set("To", from);
}

describe("a token", () => {
  test("relays only what a transfer needs after the BYE, and nothing five minutes later", async () => {
    const { ann, bo, clock } = await connected();
    answering(bo);
    const send = await bareCall(ann, "bo");
    const statuses = [await send("BYE"), await send("INVITE"), await send("MESSAGE"), await send("NOTIFY")];
    await clock.advance(minutes(5));
    expect([...statuses, await send("NOTIFY"), await send("BYE")]).toEqual([200, 481, 481, 200, 481, 481]);
  });

  test("of a call that was refused relays nothing", async () => {
    const { ann, bo } = await connected();
    refusing(bo, 486);
    const call = await ann.call("bo");
    const { headers } = bo.received("INVITE")[0]!;
    const dialog = { To: call.final!.headers.get("to"), From: headers.get("from"), "Call-ID": headers.get("call-id") };
    const { status } = await ann.request("MESSAGE", bo.contactUri, { ...dialog, Route: headers.get("record-route") });
    expect([status, bo.received("MESSAGE")]).toEqual([481, []]);
  });

  test("lasts through a call of ten days with restarts", async () => {
    const { ann, bo, place, clock } = await connected();
    for (const device of [ann, bo]) answering(device);
    const send = await bareCall(ann, "bo");
    for (let count = 0; count < 2; count++) {
      await place.restart(minutes(5 * 24 * 60));
      expect(await send("UPDATE")).toBe(200);
      await clock.advance(seconds(1));
    }
  });

  test.each(["from", "to"])("relays nothing under a forged tag in %s", async (key) => {
    const { ann, bo } = await connected();
    answering(bo);
    const send = await bareCall(ann, "bo");
    for (const method of ["INVITE", "MESSAGE", "BYE"]) {
      await send(method, ({ headers }) => void headers.set(key, headers.get(key)!.replace(/tag=.*/, "tag=forged")));
    }
    expect(bo.inbox).toHaveLength(1);
  });
});

describe("a forged request", () => {
  test("cannot make a trunk pass it on, with our credentials, by Route or by the host of its target", async () => {
    const { bo, gateway } = await connected();
    answering(gateway, "<sip:+15550100@gateway.example>", "<sip:core.gateway.example;lr>");
    const send = await bareCall(bo, "ann");
    await send("INFO", ({ headers }) => void headers.add("Route", "<sip:third.example;lr>"));
    await send("INFO", () => ({ uri: "sip:anyone@third.example" }));
    await send("INVITE", () => ({ uri: "sip:+15550100@third.example" }));
    const sent = gateway.inbox.slice(1).map(({ request }) => `${request.uri} ${request.headers.list("route").join()}`);
    expect(sent).toEqual(Array(3).fill("sip:+15550100@gateway.example <sip:core.gateway.example;lr>"));
  });

  test("from the far end in its caller's name is not relayed to a third host", async () => {
    const { ann, far, third } = await connected();
    answering(far, `<sip:zed@third.example>`);
    const send = await bareCall(ann, "sip:zed@far.example");
    await send("MESSAGE", undefined, far);
    expect(third.inbox).toEqual([]);
  });

  test("from a user in the trunk's name does not change the number that the call leads to", async () => {
    const { bo, gateway } = await connected();
    for (const device of [bo, gateway]) answering(device);
    const send = await bareCall(bo, "ann");
    const premium = "sip:+19005550100@gateway.example";
    await send("INVITE", (request) => (reversed(request), void request.headers.set("Contact", `<${premium}>`)));
    expect([await send("INVITE", () => ({ uri: premium })), gateway.inbox.length]).toEqual([403, 1]);
  });
});

describe("a trunk", () => {
  test("that changes its Contact can still be held by a user who may not call out", async () => {
    const { bo, gateway, place } = await connected();
    const call = bo.dial("ann");
    const answered = await (await gateway.incoming()).answer();
    const update = answered.dialog.build("UPDATE");
    update.headers.set("Contact", `<sip:leg-2@${gateway.host.address}>`);
    await gateway.begin(update).final();
    await place.restart(seconds(1));
    await call.reinvite(HELD);
    expect([gateway.received("INVITE")[1]?.target?.user, answered.remoteSdp]).toEqual(["leg-2", HELD]);
  });

  test("that challenges within a call sees each CSeq once, also after a restart", async () => {
    const { bo, gateway, place, clock, network } = await connected();
    challenging(gateway);
    const call = bo.dial("ann");
    const answered = await (await gateway.incoming()).answer();
    await call.reinvite(HELD);
    for (const info of [call.begin("INFO"), call.begin("INFO")]) await info.final();
    await clock.advance(seconds(2));
    await place.restart();
    await call.hangUp();
    const numbers = gateway.inbox.map(({ request }) => request.cseq.number);
    expect(numbers).toEqual([2, 3, 4, 5, 6, 7, 8, 9, 10, 11]);
    expect([answered.remoteSdp, answered.ending]).toEqual([HELD, "they-left"]);
    expect(network.sent(/^SIP\/2.0 200[^]*CSeq: 5 INVITE/, place.host)).toHaveLength(1);
  });

  test("gets its own credentials, and none of the trunk that has taken over its pattern", async () => {
    const { ann, gateway, far, place, network } = await connected();
    for (const device of [gateway, far]) challenging(device);
    const call = ann.dial("+15550100");
    await (await gateway.incoming()).answer();
    ann.dial("+25550100");
    await far.incoming();
    Object.assign(place.settings, trunkSettings(["+1*=sip:second:hidden@far.example"]));
    await place.restart();
    await call.hangUp();
    expect([network.sent(/"second"/, gateway.host), network.sent(/"account"/, far.host)]).toEqual([[], []]);
    expect(network.sent(/"second"/, far.host)).toHaveLength(1);
  });
});

describe("another domain's Contact", () => {
  test("is followed when it is public", async () => {
    const { ann, far, third } = await connected();
    answering(far, "<sip:zed@third.example>");
    await (
      await bareCall(ann, "sip:zed@far.example")
    )("BYE");
    expect(third.received("BYE")).toHaveLength(1);
  });

  test.each([
    "sip:zed@10.0.0.7",
    "sip:zed@127.0.0.1:5070",
    "sip:zed@x.invalid",
    "sip:zed@third.example;maddr=10.0.0.7",
  ])("%s is reached by the way that the call went", async (contact) => {
    const { ann, far } = await connected();
    answering(far, `<${contact}>`);
    await (
      await bareCall(ann, "sip:zed@far.example")
    )("BYE");
    expect(far.received("BYE")).toHaveLength(1);
  });

  test("does not take a call off TLS", async () => {
    const { ann, far } = await connected();
    far.host.tcp = "accepts";
    answering(far, "<sip:zed@far.example>");
    await (
      await bareCall(ann, "sip:zed@far.example:5060;transport=tls")
    )("BYE");
    expect(far.inbox.map(({ flow }) => flow.protocol)).toEqual(["TLS", "TLS"]);
  });
});

test("a strict router further on finds itself in the Request-URI, and the target in Route", async () => {
  const { ann, bo } = await connected();
  const strict = `sip:${bo.host.address}`;
  await bo.register({ Supported: "path", Path: `<${strict}>` });
  answering(bo, bo.contact, `<${strict}>`);
  await (
    await bareCall(ann, "bo")
  )("BYE");
  const seen = bo.inbox.map(({ request }) => [request.uri, request.headers.list("route")]);
  expect(seen).toEqual(Array.from({ length: 2 }, () => [strict, [bo.contact]]));
});

test("a 200 from a phone that was long silent is forwarded after a failure, and the caller ends that call", async () => {
  const { ann, bo, place, network, clock } = await connected();
  await refusing(place.device("bo"), 603).register();
  network.fate = ({ from }) => (from === bo.host ? [] : [LATENCY]);
  const call = ann.dial("bo");
  const ringing = await bo.incoming();
  await clock.until(() => call.final);
  network.fate = () => [LATENCY];
  await ringing.answer();
  expect([call.status, ringing.ending]).toEqual([603, "they-left"]);
});

test("a browser's ringing call is cancelled as soon as its tab closes", async () => {
  const { place } = await office();
  const [ann, bo] = ["ann", "bo"].map((user) => place.device(user, { protocol: "WS" }));
  await bo!.register();
  ann!.dial("bo");
  const ringing = await bo!.incoming();
  await place.settle();
  ann!.host.disconnect();
  await place.settle();
  expect(ringing.cancelled).toBeDefined();
});
