import { expect, test } from "vitest";
import { dialogSend } from "../../server/routing/exchange.ts";
import { dial, Dialogs, firstRequest, Refusal, type Dialog, type Reply } from "../../sip/index.ts";
import type { Device } from "../support/virtual/device.ts";
import { office } from "../support/virtual/office.ts";
import { outsider, storeScript, trunkSettings } from "../support/virtual/routing.ts";

function challenging(device: Device) {
  device.intercept = (transaction) => {
    if (transaction.request.headers.get("proxy-authorization")) transaction.reply(200, [["Contact", device.contact]]);
    else transaction.reply(407, [["Proxy-Authenticate", 'Digest realm="carrier", nonce="1"']]);
    return true;
  };
  return device;
}

async function connected() {
  const scene = await office({ outboundUsers: ["ann"], ...trunkSettings(["+1*=sip:account:secret@gateway.example"]) });
  const { place, clock } = scene;
  const dialogs = () => new Dialogs(place.endpoint, dialogSend(place.endpoint, place.settings));
  /** As a room calls. Gives the dialog, or the status of the failure. */
  async function invite(inviter: string, uri: string) {
    const reach = place.core.routing.proxy.reachOutside(inviter, uri);
    if (reach instanceof Refusal) return reach.status;
    const parties = { from: "<sip:standup@example.test>", to: `<${uri}>` };
    const request = firstRequest("INVITE", uri, parties, [["Contact", "<sip:standup@192.0.2.1>"]]);
    let outcome: Dialog | number | undefined;
    dial(
      {
        dialogs: dialogs(),
        send: reach.sender(
          (same) => same,
          () => true,
        ),
        invite: request,
        ownRoutes: () => 1,
      },
      { progress() {}, answered: (dialog) => (outcome = dialog), failed: ({ status }) => (outcome = status) },
    );
    return clock.until(() => outcome);
  }
  async function send(dialog: Dialog, request = dialog.build("BYE")) {
    let reply: Reply | undefined;
    dialog.send(request, (one) => (reply = one));
    return (await clock.until(() => reply)).status;
  }
  const [gateway, far] = ["gateway.example", "far.example"].map((name) => challenging(outsider(place, name)));
  return { ...scene, gateway: gateway!, far: far!, invite, send, dialogs };
}

test("the server calls outside only in the right of an inviter whose policy and script allow it", async () => {
  const { ann, invite, gateway } = await connected();
  const refused = [
    await invite("bo", "tel:+15550100"),
    await invite("ann", "tel:+445550100"),
    await invite("ann", "mailto:zed@far.example"),
    await invite("ann", "sip:bo@example.test"),
  ];
  await storeScript(ann, '<cpl><outgoing><reject status="reject"/></outgoing></cpl>');
  expect([...refused, await invite("ann", "tel:+15550100"), gateway.inbox]).toEqual([403, 404, 416, 400, 603, []]);
});

test("a trunk's challenges are answered with rising CSeq numbers, within the call and after a restart", async () => {
  const { invite, send, gateway, place, dialogs } = await connected();
  const dialog = (await invite("ann", "tel:+1-555-0100")) as Dialog;
  const again = dialog.build("INVITE");
  expect([await send(dialog, again), again.headers.get("cseq")]).toEqual([200, "4 INVITE"]);
  await place.restart();
  expect(await send(dialogs().restore(JSON.parse(JSON.stringify(dialog.state))))).toBe(200);
  expect(gateway.inbox.map(({ request }) => request.cseq.number)).toEqual([1, 2, 3, 4, 5, 6]);
  expect(gateway.inbox[0]?.request.uri).toBe("sip:+15550100@gateway.example;user=phone");
});

test("another domain's challenge gets no trunk's credentials", async () => {
  const { invite, send, far } = await connected();
  expect(await invite("ann", "sip:zed@far.example")).toBe(407);
  far.intercept = (transaction) => Boolean(transaction.reply(200, [["Contact", far.contact]]));
  const dialog = (await invite("ann", "sip:zed@far.example")) as Dialog;
  challenging(far);
  expect(await send(dialog)).toBe(407);
});
