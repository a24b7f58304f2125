import { describe, expect, test } from "vitest";
import { parseAddress, tagOf } from "../../sip/index.ts";
import { audioSdp } from "../support/virtual/call.ts";
import type { Device } from "../support/virtual/device.ts";
import { minutes, NOTHING, office, seconds } from "../support/virtual/office.ts";

/** bo has a desk phone and a mobile. */
async function twoPhones() {
  const scene = await office();
  const [desk, mobile] = [scene.bo, scene.place.device("bo")];
  await desk.register({ Expires: "400" });
  await mobile.register({ Expires: "400" });
  return { ...scene, desk, mobile };
}

async function connect(caller: Device, callee: Device) {
  const outgoing = caller.dial(callee.user);
  const incoming = await (await callee.incoming()).answer();
  return { outgoing, incoming };
}

describe("forking", () => {
  test("every device rings; the first to answer gets the call and the others are told so", async () => {
    const { ann, desk, mobile, place } = await twoPhones();
    const call = ann.dial("bo");
    const [atDesk, onMobile] = [await desk.incoming(), await mobile.incoming()];
    await onMobile.answer();
    expect(call.provisional.map(({ status }) => status)).toEqual([100, 180, 180]);
    expect(call.status).toBe(200);
    expect(atDesk.cancelled).toContain("cause=200");
    await onMobile.hangUp();
    expect(call.ending).toBe("they-left");
    expect(await place.leftovers(minutes(10))).toEqual(NOTHING);
  });

  test("when two answer at once, both 200s are forwarded, and the caller keeps one and ends the other", async () => {
    const { ann, desk, mobile, network, place } = await twoPhones();
    const call = ann.dial("bo");
    const calls = [await desk.incoming(), await mobile.incoming()];
    for (const one of calls) await one.pickUp();
    await place.settle();
    expect(network.sent(/^SIP\/2.0 200[^]*CSeq: \d+ INVITE/, ann.host)).toHaveLength(2);
    expect(calls.map(({ ending }) => ending)).toEqual([undefined, "they-left"]);
    expect(call.ending).toBeUndefined();
  });

  test.each([
    [486, 480, 486],
    [404, 486, 486],
    [500, 486, 486],
    [486, 488, 488],
    [486, 302, 302],
    [503, 503, 500],
  ])("failures of %i and %i reach the caller as %i", async (first, second, best) => {
    const { ann, desk, mobile } = await twoPhones();
    const call = ann.dial("bo");
    await (await desk.incoming()).reject(first);
    expect(call.status).toBeUndefined();
    await (await mobile.incoming()).reject(second);
    expect(call.status).toBe(best);
  });

  test("declining on one device stops the others ringing", async () => {
    const { ann, desk, mobile } = await twoPhones();
    const call = ann.dial("bo");
    await (await desk.incoming()).reject(603);
    expect((await mobile.incoming()).cancelled).toContain("cause=603");
    expect(call.status).toBe(603);
  });

  test("challenges from several devices are gathered into one response", async () => {
    const { ann, desk, mobile } = await twoPhones();
    desk.intercept = (one) => Boolean(one.reply(401, [["WWW-Authenticate", "Other realm=desk"]]));
    mobile.intercept = (one) => Boolean(one.reply(407, [["Proxy-Authenticate", "Other realm=mobile"]]));
    const { headers } = await ann.request("MESSAGE", "bo");
    expect([headers.get("www-authenticate"), headers.get("proxy-authenticate")]).toEqual([
      "Other realm=desk",
      "Other realm=mobile",
    ]);
  });

  test("a CANCEL waits at each branch for a provisional response, and the caller gets one 487", async () => {
    const { ann, desk, mobile, network, clock, place } = await twoPhones();
    mobile.host.online = false;
    const invite = ann.begin(ann.build("INVITE", "bo"));
    const atDesk = await desk.incoming();
    invite.cancel();
    await clock.advance(seconds(2));
    expect(atDesk.cancelled).toBeDefined();
    expect(network.sent(/^CANCEL/, mobile.host)).toEqual([]);
    mobile.host.online = true;
    await clock.advance(seconds(5));
    expect((await mobile.incoming()).cancelled).toBeDefined();
    expect(await place.leftovers(minutes(10))).toEqual(NOTHING);
    expect(invite.replies.filter(({ status }) => status >= 200).map(({ status }) => status)).toEqual([487]);
  });

  test("a phone that rings for ever is cancelled after three minutes, and the caller gets 408", async () => {
    const { ann, bo, clock } = await office();
    await bo.register();
    const call = ann.dial("bo");
    const ringing = await bo.incoming();
    await clock.advance(minutes(3));
    expect(call.status).toBeUndefined();
    await clock.advance(seconds(2));
    expect([ringing.cancelled, call.status]).toEqual(["no reason", 408]);
  });

  test.each(["MESSAGE", "OPTIONS", "REFER", "FOOBAR"])(
    "%s reaches every device and gets one answer",
    async (method) => {
      const { ann, desk, mobile, network, place } = await twoPhones();
      const reply = await ann.request(method, "bo", { "Content-Type": "text/plain", "X-Mine": "a;,b" }, "안녕");
      await place.settle();
      expect(reply.status).toBe(200);
      expect(network.sent(/^SIP\/2.0 200/, ann.host)).toHaveLength(1);
      for (const device of [desk, mobile]) {
        const [request] = device.received(method);
        expect([request?.uri, request?.body.toString(), request?.headers.get("x-mine"), request?.maxForwards]).toEqual([
          device.contactUri,
          "안녕",
          "a;,b",
          69,
        ]);
      }
    },
  );

  test("an unknown user gets 404, one with no device 480, and a dead device 408", async () => {
    const { ann, bo } = await office();
    expect((await ann.call("nobody")).status).toBe(404);
    expect((await ann.call("bo")).status).toBe(480);
    await bo.register();
    bo.host.online = false;
    expect((await ann.call("bo")).status).toBe(408);
  });

  test("a sips call rings only the devices that came over TLS", async () => {
    const { bo, place } = await office();
    const [ann, secure] = [place.device("ann", { protocol: "TLS" }), place.device("bo", { protocol: "TLS" })];
    await bo.register();
    expect((await ann.call("sips:bo@example.test")).status).toBe(480);
    await secure.register();
    ann.dial("sips:bo@example.test");
    expect((await secure.incoming()).invite?.request.headers.get("record-route")).toMatch(/^<sips:/);
    expect(bo.inbox).toEqual([]);
  });
});

describe("dialogs", () => {
  test.each([
    ["UDP", "WS"],
    ["WS", "TCP"],
    ["TLS", "UDP"],
    ["UDP", "UDP"],
  ] as const)("a call from %s to %s, both behind NAT, carries requests both ways with no DNS", async (from, to) => {
    const { place } = await office();
    const ann = place.device("ann", { protocol: from, behindNat: true });
    const bo = place.device("bo", { protocol: to, behindNat: true });
    await bo.register();
    const { outgoing, incoming } = await connect(ann, bo);
    expect(outgoing.dialog.state.routeSet).toHaveLength(from === to ? 1 : 2);
    expect((await outgoing.request("INFO")).status).toBe(200);
    expect((await incoming.request("INFO")).status).toBe(200);
    await incoming.reinvite(audioSdp({ formats: "8" }));
    expect(ann.received("INVITE")).toHaveLength(1);
    await outgoing.hangUp();
    expect(incoming.ending).toBe("they-left");
    expect(bo.received("BYE")[0]?.headers.get("route")).toBeUndefined();
    expect(place.lookups).toEqual([]);
  });

  test("a BYE finds a browser on the connection that it came back on", async () => {
    const { ann, place } = await office();
    const browser = place.device("bo", { protocol: "WS" });
    await browser.register();
    const { outgoing, incoming } = await connect(ann, browser);
    browser.host.disconnect();
    expect((await outgoing.request("INFO")).status).toBe(480);
    browser.reconnect();
    await browser.register();
    await outgoing.hangUp();
    expect(incoming.ending).toBe("they-left");
  });

  test("a TCP phone whose connection has gone is called at its Contact, if that is where it came from", async () => {
    const { ann, bo, place } = await office();
    const phone = place.device("cy", { protocol: "TCP" });
    phone.host.tcp = bo.host.tcp = "accepts";
    await phone.register();
    phone.host.disconnect();
    expect((await ann.request("MESSAGE", "cy")).status).toBe(200);

    phone.reconnect();
    await phone.register({ Contact: "*", Expires: "0" });
    await phone.register({ Contact: `<sip:cy@${bo.host.address};transport=tcp>` });
    phone.host.disconnect();
    expect((await ann.request("MESSAGE", "cy")).status).toBe(480);
    expect(bo.inbox).toEqual([]);
  });

  test("a call can be ended after the server has crashed", async () => {
    const { ann, bo, place } = await office();
    await bo.register();
    const { outgoing, incoming } = await connect(ann, bo);
    await place.restart();
    await incoming.hangUp();
    expect(outgoing.ending).toBe("they-left");
  });

  test("a REFER to a buddy is delivered, and their NOTIFYs come back", async () => {
    const { ann, place } = await office();
    const bo = place.device("bo", { protocol: "WS" });
    await bo.register();
    bo.intercept = (transaction) => {
      if (transaction.request.method !== "REFER") return false;
      const dialog = bo.dialogs.asServer(transaction, { contact: bo.contact });
      if (!("accept" in dialog)) throw new Error(dialog.cause);
      dialog.accept(transaction, []);
      const fields = [
        ["Event", "refer"],
        ["Subscription-State", "terminated;reason=noresource"],
        ["Content-Type", "message/sipfrag"],
      ] as const;
      return Boolean(dialog.send(dialog.build("NOTIFY", fields, Buffer.from("SIP/2.0 200 OK\r\n"))));
    };
    const refer = await ann.refer("bo", "standup");
    expect(bo.received("REFER")[0]?.headers.get("refer-to")).toBe("<sip:standup@example.test>");
    expect(refer.sipfrags).toEqual([200]);
    expect(refer.notifies[0]?.headers.list("record-route")).toEqual(
      refer.replies[0]?.headers.list("record-route").reverse(),
    );
  });
});

describe("nothing for strangers", () => {
  test("without the right password, nothing reaches anyone", async () => {
    const { bo, place } = await office();
    await bo.register();
    for (const caller of [place.stranger("eve"), place.device("ann", { password: "guess" })]) {
      for (const method of ["INVITE", "MESSAGE", "REFER", "OPTIONS"]) {
        expect((await caller.request(method, "bo")).status).toBe(407);
      }
    }
    expect(bo.inbox).toEqual([]);
  });

  test.each(["<sip:cy@example.test>", "<sip:ann@elsewhere.example>", "<tel:+15550100>"])(
    "ann cannot send as %s",
    async (address) => {
      const { ann, bo } = await office();
      await bo.register();
      expect((await ann.request("MESSAGE", "bo", { From: `${address};tag=1` })).status).toBe(403);
      expect(bo.inbox).toEqual([]);
    },
  );

  test("the callee sees neither the caller's credentials nor an identity that the caller asserted", async () => {
    const { ann, bo } = await office();
    await bo.register();
    const foreign = 'Digest realm="other", username="ann"';
    await ann.request("MESSAGE", "bo", { "P-Asserted-Identity": "<sip:cy@example.test>", Authorization: foreign });
    const { headers } = bo.received("MESSAGE")[0]!;
    expect(["proxy-authorization", "p-asserted-identity", "authorization"].map((key) => headers.get(key))).toEqual([
      undefined,
      undefined,
      foreign,
    ]);
  });

  test("another domain, a device's own address and a route of the sender's choice are refused", async () => {
    const { ann, bo, cy, place } = await office();
    await bo.register();
    expect((await ann.request("INVITE", "sip:someone@elsewhere.example")).status).toBe(403);
    expect((await ann.request("INVITE", cy.contactUri)).status).toBe(403);
    const Route = `<sip:192.0.2.1;lr>, <sip:${cy.host.address};lr>`;
    expect((await ann.request("MESSAGE", "bo", { Route })).status).toBe(403);
    expect((await ann.request("MESSAGE", "bo", { Route: "<sip:pbx.example;lr>" })).status).toBe(200);
    expect([cy.inbox, place.lookups]).toEqual([[], []]);
  });

  test("a made-up To tag relays nothing", async () => {
    const { ann, bo } = await office();
    await bo.register();
    const forged = { To: "<sip:bo@example.test>;tag=1", Route: "<sip:192.0.2.1;lr>" };
    expect((await ann.request("MESSAGE", "bo", forged)).status).toBe(481);
    expect((await ann.request("MESSAGE", bo.contactUri, forged)).status).toBe(403);
    expect(bo.inbox).toEqual([]);
  });

  test("a dialog's route serves no other call, sender or destination", async () => {
    const { ann, bo, cy } = await office();
    await bo.register();
    const { outgoing } = await connect(ann, bo);
    const { local, routeSet } = outgoing.dialog.state;
    const changes = [
      ["Call-ID", "another"],
      ["From", `<sip:cy@example.test>;tag=${tagOf(parseAddress(local))}`],
      ["From", "<sip:ann@example.test>;tag=another"],
      ["Route", routeSet[0]!.replace(/sip:(.{20})./, "sip:$1_")],
    ] as const;
    for (const [name, value] of changes) {
      const request = outgoing.dialog.build("MESSAGE");
      request.headers.set(name, value);
      expect((await ann.begin(request, ann.sendPlain).final()).status).toBe(403);
    }
    expect(bo.received("MESSAGE")).toEqual([]);
    await ann.begin({ ...outgoing.dialog.build("MESSAGE"), uri: cy.contactUri }, ann.sendPlain).final();
    expect(cy.inbox).toEqual([]);
  });

  test("Max-Forwards of 0 gets 483, and an unknown Proxy-Require 420", async () => {
    const { ann } = await office();
    expect((await ann.request("MESSAGE", "bo", { "Max-Forwards": "0" })).status).toBe(483);
    const reply = await ann.request("MESSAGE", "bo", { "Proxy-Require": "magic" });
    expect([reply.status, reply.headers.get("unsupported")]).toEqual([420, "magic"]);
  });
});
