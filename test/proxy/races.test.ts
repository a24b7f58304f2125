import { describe, expect, test } from "vitest";
import type { Device } from "../support/virtual/device.ts";
import { minutes, NOTHING, office, seconds } from "../support/virtual/office.ts";
import { refusing, storeScript } from "../support/virtual/routing.ts";

const incoming = (node: string) => `<cpl><incoming>${node}</incoming></cpl>`;
const at = (user: string, node = "<proxy/>") => `<location url="sip:${user}@example.test">${node}</location>`;
const LOOKUP =
  '<lookup source="http://directory.example/"><failure><mail url="mailto:a@example.test"/></failure></lookup>';

/** As a voicemail does: a 200 and nothing before it. */
function answeringUnannounced(device: Device, delay: number) {
  device.intercept = (transaction) => {
    if (transaction.request.method !== "INVITE") return false;
    device.clock.after(delay, () => transaction.reply(200, [["Contact", device.contact]]));
    return true;
  };
  return device;
}

/** Look-ups by URL take half a minute to fail. */
async function slowDirectory() {
  const scene = await office();
  const get = () => new Promise((resolve) => scene.clock.after(seconds(30), () => resolve("failure")));
  Object.defineProperty(scene.place, "found", { get });
  return scene;
}

describe("a 200 with no provisional response before it", () => {
  test("reaches a caller whose CANCEL it crosses", async () => {
    const { ann, bo, clock } = await office();
    await answeringUnannounced(bo, 100).register();
    const invite = ann.begin(ann.build("INVITE", "bo"));
    await clock.until(() => bo.inbox[0]);
    invite.cancel();
    expect((await invite.final()).status).toBe(200);
  });

  test("wins over another device's 603", async () => {
    const { ann, bo, place } = await office();
    await answeringUnannounced(bo, 100).register();
    await refusing(place.device("bo"), 603).register();
    expect((await ann.request("INVITE", "bo")).status).toBe(200);
  });

  test("is not waited for long from a device that is dead", async () => {
    const { ann, bo, place, clock } = await office();
    for (const device of [bo, refusing(place.device("bo"), 603)]) await device.register({ Expires: "60" });
    bo.host.online = false;
    const start = clock.now();
    expect((await ann.call("bo")).status).toBe(603);
    expect(clock.now() - start).toBeLessThan(seconds(3));
    expect(await place.leftovers()).toEqual(NOTHING);
  });
});

describe("a MESSAGE", () => {
  test("that a slow device takes after its turn is not reported as failed", async () => {
    const { ann, bo, place, clock } = await office();
    const second = refusing(place.device("bo"), 415);
    await bo.register();
    await second.register({ Contact: `${second.contact};q=0.5` });
    bo.intercept = (transaction) => Boolean(clock.after(seconds(6), () => transaction.reply(200)));
    expect((await ann.request("MESSAGE", "bo")).status).toBe(200);
  });

  test("gets a live device's refusal before its sender gives up on a dead one", async () => {
    const { ann, bo, place } = await office();
    for (const device of [bo, refusing(place.device("bo"), 415)]) await device.register();
    bo.host.online = false;
    expect((await ann.request("MESSAGE", "bo")).status).toBe(415);
  });

  test("goes to no further device once its sender has been told that it failed", async () => {
    const { ann, bo, place, clock } = await office();
    await bo.register({ Contact: `${bo.contact};q=0.1` });
    for (let count = 0; count < 10; count++) {
      const dead = place.device("bo");
      await dead.register({ Contact: `${dead.contact};q=0.${50 + count}` });
      dead.host.online = false;
    }
    expect((await ann.request("MESSAGE", "bo")).status).toBe(408);
    await clock.advance(minutes(1));
    expect(bo.inbox.length).toBe(0);
  });
});

describe("a script that is looking something up", () => {
  test("ends at once when the caller cancels, and mails nobody of a failure", async () => {
    const { ann, bo, clock, place } = await slowDirectory();
    await storeScript(bo, incoming(LOOKUP));
    const invite = ann.begin(ann.build("INVITE", "bo"));
    await clock.advance(seconds(1));
    invite.cancel();
    await clock.advance(seconds(1));
    expect(invite.replies.at(-1)?.status).toBe(487);
    await clock.advance(minutes(1));
    expect(place.mails).toEqual([]);
  });

  test("does not outlast the timeout of the script that forwarded to it", async () => {
    const { ann, bo, cy, clock } = await slowDirectory();
    await storeScript(cy, incoming(LOOKUP));
    await storeScript(
      bo,
      incoming(at("cy", '<proxy timeout="5"><noanswer><reject status="busy"/></noanswer></proxy>')),
    );
    const call = ann.dial("bo");
    await clock.advance(seconds(6));
    expect(call.status).toBe(486);
  });
});

test("an internal error in one branch stops the others ringing", async () => {
  const { ann, bo, cy, place } = await office();
  Object.defineProperty(place, "found", { get: () => Promise.reject(new Error("broken")) });
  await bo.register();
  await storeScript(cy, incoming(LOOKUP));
  await storeScript(bo, incoming(at("bo", at("cy"))));
  expect((await ann.call("bo")).status).toBe(500);
  expect([(await bo.incoming()).cancelled, place.faults.splice(0).length]).toEqual(["no reason", 1]);
});

test("a caller in the queue causes one mail, not one for each try", async () => {
  const { ann, bo, place } = await office();
  await refusing(bo, 486).register();
  await storeScript(bo, incoming('<mail url="mailto:bo@example.test"/>'));
  await ann.call("bo", { headers: { "Request-Disposition": "queue" } });
  expect([bo.inbox.length > 10, place.mails.length]).toEqual([true, 1]);
});

describe("an address that is reached twice", () => {
  test("rings once, however a 302 spells it", async () => {
    const { ann, bo, cy, clock } = await office();
    await cy.register();
    await refusing(bo, 302, "<sip:cy@example.test>", "<sip:cy@example.test>", "<sip:CY@192.0.2.1>").register();
    ann.dial("bo");
    await clock.advance(seconds(1));
    expect(cy.inbox.length).toBe(1);
  });

  test("gives the caller its own answer, and not 482", async () => {
    const { ann, bo, cy, place } = await office();
    await refusing(cy, 486).register();
    for (const device of [bo, place.device("bo")]) await refusing(device, 302, "<sip:cy@example.test>").register();
    expect((await ann.call("bo")).status).toBe(486);
  });

  test("rings again when a script comes back to it", async () => {
    const { ann, bo, cy, clock } = await office();
    await cy.register();
    await storeScript(bo, incoming(at("cy", `<proxy timeout="5"><noanswer>${at("cy")}</noanswer></proxy>`)));
    ann.dial("bo");
    await clock.advance(seconds(6));
    expect(cy.ringing.map((call) => call.cancelled)).toEqual(["no reason", undefined]);
  });
});

test("only the first 32 contacts of a 302 count", async () => {
  const { ann, bo } = await office();
  const contacts = Array.from({ length: 2000 }, (_, count) => `<mailto:u${count}@example.test>`);
  await refusing(bo, 302, ...contacts).register();
  expect((await ann.call("bo")).final?.headers.list("contact").length).toBe(32);
});

test("challenges that pass through a script reach the caller once each", async () => {
  const { ann, bo, place } = await office();
  for (const device of [bo, place.device("bo")]) {
    await device.register();
    const challenge = `Other realm="${device.host.address}"`;
    device.intercept = (transaction) => Boolean(transaction.reply(401, [["WWW-Authenticate", challenge]]));
  }
  await storeScript(bo, incoming(at("bo")));
  expect((await ann.call("bo")).final?.headers.lines("www-authenticate").length).toBe(2);
});

test("a script sees its owner as the destination when the caller's own script chose them", async () => {
  const { ann, cy } = await office();
  await storeScript(ann, `<cpl><outgoing><location url="sip:cy@example.test" clear="yes"/></outgoing></cpl>`);
  const mine = '<address is="cy"><reject status="busy"/></address>';
  await storeScript(cy, incoming(`<address-switch field="destination" subfield="user">${mine}</address-switch>`));
  expect((await ann.call("bo")).status).toBe(486);
});

test("a tel: contact does not hide the phone that registered it with the same instance", async () => {
  const { ann, bo } = await office();
  const instance = ';+sip.instance="<urn:uuid:1>"';
  await bo.register({ Contact: `${bo.contact}${instance}, <tel:+15550100>${instance}` });
  expect((await ann.request("MESSAGE", "bo")).status).toBe(200);
});

test("a colleague's address that a user registered rings the colleague, less the devices that it rejects", async () => {
  const { ann, bo, cy, place, clock } = await office();
  const [mailbox, theirs] = [place.device("bo"), place.device("cy")];
  await bo.register({ Contact: "<sip:cy@example.test?Reject-Contact=*%3Bautomata>;q=0.3" });
  await mailbox.register({ Contact: `${mailbox.contact};automata;q=0.1` });
  await cy.register();
  await theirs.register({ Contact: `${theirs.contact};automata` });
  ann.dial("bo");
  await clock.advance(seconds(21));
  expect([bo, cy, theirs, mailbox].map(({ inbox }) => inbox.length)).toEqual([0, 1, 0, 1]);
});
