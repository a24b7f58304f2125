import { describe, expect, test } from "vitest";
import { Refusal, type Dialog, type Field } from "../../../sip/index.ts";
import type { Device } from "../../support/virtual/device.ts";
import { LATENCY } from "../../support/virtual/network.ts";
import { minutes, NOTHING, office, seconds } from "../../support/virtual/office.ts";

const PRESENCE: Field = ["Event", "presence"];

/** A subscription to ann that does nothing of its own accord, but answer NOTIFYs. */
async function plainSubscription(device: Device) {
  device.intercept = (transaction) => Boolean(transaction.reply(200));
  const sent = device.begin(device.build("SUBSCRIBE", "ann", { Event: "presence" }));
  const dialog = device.dialogs.asClient(sent.request, await sent.final(), { flow: device.flow });
  await device.clock.advance(50);
  return dialog;
}

function refresh(device: Device, dialog: Dialog, expires: number, fields: Field[] = []) {
  return device.begin(dialog.build("SUBSCRIBE", [PRESENCE, ["Expires", `${expires}`], ...fields]), device.sendPlain);
}

describe("a refresh that races with something else", () => {
  test("one that follows an unsubscription still being stored gets 481, and leaves no record", async () => {
    const { bo, place } = await office();
    const dialog = await plainSubscription(bo);
    const [leave, stay] = [refresh(bo, dialog, 0), refresh(bo, dialog, 600)];
    expect([(await leave.final()).status, (await stay.final()).status]).toEqual([200, 481]);
    expect(await place.leftovers()).toEqual(NOTHING);
  });

  test("one whose subscription is dropped while it is being stored gets 481, not a 200 and silence", async () => {
    const { ann, bo, clock, store } = await office();
    const dialog = await plainSubscription(bo);
    bo.intercept = (transaction) => Boolean(clock.after(100, () => transaction.reply(481)));
    await ann.publish("busy");
    store.latency = 300;
    expect((await refresh(bo, dialog, 600).final()).status).toBe(481);
  });

  test("one from a new address is notified there at once, though a NOTIFY to the old is unanswered", async () => {
    const { ann, bo, clock, place } = await office();
    const dialog = await plainSubscription(bo);
    bo.host.online = false;
    const first = await ann.publish("busy");
    const moved = place.device("bo");
    moved.intercept = bo.intercept;
    expect((await refresh(moved, dialog, 600).final()).status).toBe(200);
    await place.settle();
    expect(moved.received("NOTIFY")).toHaveLength(1);
    await clock.advance(minutes(1));
    await ann.publish("meal", first);
    await place.settle();
    expect(moved.received("NOTIFY").at(-1)?.body.toString()).toContain("meal");
  });

  test("one that is accepted as an earlier NOTIFY times out is still notified", async () => {
    const { ann, bo, clock } = await office();
    const dialog = await plainSubscription(bo);
    bo.host.online = false;
    await ann.publish("busy");
    await clock.advance(31_700);
    bo.host.online = true;
    expect((await refresh(bo, dialog, 600).final()).status).toBe(200);
    await clock.advance(seconds(1));
    expect(bo.received("NOTIFY").at(-1)?.body.toString()).toContain("busy");
  });
});

describe("the last NOTIFY", () => {
  test("it reaches a browser that was reconnecting when the subscription ended", async () => {
    const { clock, place } = await office();
    const browser = place.device("bo", { protocol: "WS" });
    const watch = await browser.watch("ann");
    browser.host.disconnect();
    place.remove("user", "ann");
    await clock.advance(seconds(2));
    browser.reconnect();
    await browser.register();
    await clock.advance(seconds(5));
    expect(watch.ended).toBe("noresource");
  });

  test("it holds only the start of an enormous reason phrase", async () => {
    const { ann, bo, place } = await office();
    await bo.register();
    bo.intercept = (transaction) => {
      const ringing = transaction.reply(180);
      transaction.respond({ ...ringing, status: 486, reason: "x".repeat(60_000) });
      return true;
    };
    const refer = await ann.refer("standup", "bo");
    await place.settle();
    expect(refer.sipfrags.at(-1)).toBe(486);
    expect(refer.bodies.at(-1)?.length).toBeLessThan(300);
  });
});

describe("what a subscriber can make us keep", () => {
  test.each(["From", "Contact", "Record-Route", "Call-ID", "Event"])("an enormous %s gets 400", async (name) => {
    const { bo, place } = await office();
    const padding = "x".repeat(20_000);
    const value = { "Call-ID": padding, Event: `presence;id=${padding}` }[name];
    const headers = { Event: "presence", [name]: value ?? `<sip:bo@example.test;x=${padding}>;tag=1` };
    expect((await bo.request("SUBSCRIBE", "ann", headers)).status).toBe(400);
    expect(await place.leftovers()).toEqual(NOTHING);
  });

  test.each(["tel:+15550100", `sip:${"x".repeat(20_000)}@example.test`])(
    "a refresh with a Contact that cannot be a target keeps the old one (%#)",
    async (uri) => {
      const { bo, place, store } = await office();
      const dialog = await plainSubscription(bo);
      const request = dialog.build("SUBSCRIBE", [PRESENCE]);
      request.headers.set("Contact", `<${uri}>`);
      await bo.begin(request, bo.sendPlain).final();
      await place.settle();
      expect(bo.received("NOTIFY").map((notify) => notify.uri)).toEqual([bo.contactUri, bo.contactUri]);
      expect([...store.rows.values()].some(({ json }) => json.includes(uri))).toBe(false);
    },
  );
});

test("a REFER that wants no subscription is still told our Contact", async () => {
  const { ann } = await office();
  const reply = await ann.request("REFER", "standup", { "Refer-To": "<sip:bo@example.test>", "Refer-Sub": "false" });
  expect([reply.headers.get("refer-sub"), reply.headers.get("contact")]).toEqual([
    "false",
    expect.stringContaining("isfocus"),
  ]);
});

describe("our subscriber", () => {
  test("it tries again after a refresh that failed for a moment", async () => {
    const { bo, clock, store } = await office();
    const watch = await bo.watch("ann", { Expires: "600" });
    store.failing = true;
    await clock.until(() => watch.replies.length > 1, minutes(10));
    store.failing = false;
    await clock.advance(minutes(2));
    expect([watch.replies.map(({ status }) => status), watch.ended]).toEqual([[200, 503, 200], undefined]);
  });

  test("it keeps refreshing with a notifier that states the expiry only in its 200s", async () => {
    const { ann, bo, clock } = await office();
    bo.flow = bo.host.open("UDP", ann.host);
    let dialog: Dialog | Refusal | undefined;
    ann.intercept = (transaction) => {
      dialog ??= ann.dialogs.asServer(transaction, { contact: ann.contact });
      if (dialog instanceof Refusal) return false;
      dialog.accept(transaction, [["Expires", "100"]]);
      return Boolean(dialog.send(dialog.build("NOTIFY", [PRESENCE, ["Subscription-State", "active"]])));
    };
    const watch = await bo.watch("ann");
    await clock.advance(minutes(10));
    expect([watch.ended, watch.notifies.length]).toEqual([undefined, 9]);
  });

  test("it ends after unsubscribing, though a NOTIFY crosses its request and the last one is lost", async () => {
    const { ann, bo, clock, network } = await office();
    const watch = await bo.watch("ann");
    network.fate = ({ text }) => (text.includes("terminated") ? [] : [text.startsWith("NOTIFY") ? 100 : LATENCY]);
    await ann.publish("busy");
    watch.subscriber.unsubscribe();
    await clock.advance(seconds(40));
    expect(bo.dialogs.size).toBe(0);
  });
});
