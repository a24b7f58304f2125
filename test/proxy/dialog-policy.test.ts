import { expect, test } from "vitest";
import { SDP_FIELD, withCredentials } from "../../sip/index.ts";
import { audioSdp } from "../support/virtual/call.ts";
import { minutes, office, seconds } from "../support/virtual/office.ts";
import { outsider, storeScript, trunkSettings } from "../support/virtual/routing.ts";

async function connected() {
  const trunks = trunkSettings(["+1*=sip:account:secret@gateway.example"], ["198.51.100.4"]);
  const scene = await office({ outboundUsers: ["ann"], ...trunks });
  return { ...scene, gateway: outsider(scene.place, "gateway.example"), far: outsider(scene.place, "far.example") };
}

test("a call that a script sent to a trunk does not let its caller send the trunk another number", async () => {
  const { ann, bo, gateway, clock } = await connected();
  await storeScript(ann, '<cpl><incoming><location url="tel:+15550100"><proxy/></location></incoming></cpl>');
  const call = bo.dial("ann");
  await (await gateway.incoming()).answer();
  await call.hangUp();
  await clock.advance(minutes(5));
  gateway.intercept = (t) => {
    if (t.request.headers.get("proxy-authorization")) t.reply(486);
    else t.reply(407, [["Proxy-Authenticate", 'Digest realm="carrier", nonce="1"']]);
    return true;
  };
  const request = call.dialog.build("INVITE");
  request.headers.set("To", "<sip:ann@example.test>;tag=made-up");
  await bo.begin({ ...request, uri: "sip:+19005550100@gateway.example" }, bo.sendPlain).final();
  const sent = gateway.received("INVITE").filter(({ uri }) => uri.includes("+1900"));
  expect(sent.map(({ uri, headers }) => [uri, headers.get("proxy-authorization")?.slice(0, 26)])).toEqual([]);
});

test("a far end's Contact does not send the caller's re-INVITE to a trunk", async () => {
  const { ann, gateway, far, clock } = await connected();
  far.intercept = (t) => {
    const routes = t.request.headers.lines("record-route").map((r) => ["Record-Route", r] as const);
    return Boolean(
      t.reply(200, [...routes, ["Contact", "<sip:+19005550100@gateway.example>"], SDP_FIELD], Buffer.from(audioSdp())),
    );
  };
  const call = await ann.call("sip:zed@far.example");
  call.begin("INVITE");
  await clock.advance(seconds(1));
  expect([gateway.received("INVITE").length, far.received("INVITE").length]).toEqual([0, 2]);
});

test("with no-cancel, the caller's CANCEL after the 200 stops the other phones", async () => {
  const { ann, bo, place, clock, network } = await office();
  const second = place.device("bo");
  for (const device of [bo, second]) await device.register();
  ann.dial("bo", { headers: { "Request-Disposition": "no-cancel" } });
  await (await bo.incoming()).answer();
  const invite = network.sent(/^INVITE/, place.host).at(-1)!.text;
  const kept = invite.match(/^(?:Via|From|To|Call-ID|Max-Forwards): .*/gm)!;
  const cancel = ["CANCEL sip:bo@example.test SIP/2.0", ...kept, "CSeq: 2 CANCEL", "Content-Length: 0", "", ""];
  ann.host.send(ann.flow, Buffer.from(cancel.join("\r\n")));
  await clock.advance(seconds(1));
  expect(network.sent(/^SIP\/2.0 200[^]*CSeq: 2 CANCEL/, ann.host)).toHaveLength(1);
  expect((await second.incoming()).cancelled).toBeDefined();
});

test("a REGISTER whose source is forged as the trunk's does not make the trunk a user's device", async () => {
  const { bo, gateway, clock, place } = await connected();
  let challenged = false;
  const send = withCredentials(
    (request, onReply) => {
      const from = challenged ? gateway : bo; // The nonce is fetched honestly; the answer claims the trunk's address.
      challenged = true;
      // A forger never sees the answer.
      return from.sendPlain(request, from === gateway ? () => undefined : onReply);
    },
    { username: "bo", password: "pw-bo" },
  );
  bo.begin(bo.build("REGISTER", "bo", { Contact: "<sip:+19005550100@gateway.example>" }), send);
  await place.settle();
  bo.dial("bo");
  await clock.advance(seconds(1));
  expect(gateway.received("INVITE").map(({ uri }) => uri)).toEqual([]);
});

test("an attended transfer may name a colleague's device by its Contact", async () => {
  const { bo, cy, place } = await connected();
  const dee = place.device("dee");
  for (const device of [cy, dee]) await device.register();
  const call = bo.dial("cy");
  await (await cy.incoming()).answer();
  const refer = await call.request("REFER", [
    ["Refer-To", `<${dee.contactUri}?Replaces=a%3Bto-tag%3D1%3Bfrom-tag%3D2>`],
  ]);
  const invite = cy.dial(dee.contactUri, { headers: { Replaces: "a;to-tag=1;from-tag=2" } });
  await place.settle();
  expect([refer.status, invite.status, dee.received("INVITE").length]).toEqual([200, undefined, 1]);
  expect((await cy.call(dee.contactUri)).status).toBe(403);
});

test("a user who may not call out can still hold a call with a trunk, whichever of them made it", async () => {
  const { ann, bo, gateway } = await connected();
  await bo.register();
  await storeScript(ann, '<cpl><incoming><location url="tel:+15550100"><proxy/></location></incoming></cpl>');
  const outgoing = bo.dial("ann");
  const atGateway = await (await gateway.incoming()).answer();
  const fromGateway = gateway.dial("bo", { headers: { From: "<sip:+15550199@gateway.example>;tag=1" } });
  const incoming = await (await bo.incoming()).answer();
  for (const [own, other] of [
    [outgoing, atGateway],
    [incoming, fromGateway],
  ] as const) {
    await own.reinvite(audioSdp({ lines: ["a=sendonly"] }));
    expect(other.remoteSdp).toContain("a=sendonly");
    const elsewhere = { ...own.dialog.build("INVITE"), uri: "sip:+19005550100@gateway.example" };
    expect((await bo.begin(elsewhere, bo.sendPlain).final()).status).toBe(403);
  }
});
