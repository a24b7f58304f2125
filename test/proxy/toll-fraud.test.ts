import { describe, expect, test } from "vitest";
import { office } from "../support/virtual/office.ts";
import { outsider, refusing, storeScript, trunkSettings } from "../support/virtual/routing.ts";

const PREMIUM = [
  "tel:+19005550100",
  "sip:+19005550100@example.test",
  "sip:+19005550100@gateway.example",
  "sip:%2A67%2319005550100@far.example;maddr=gateway.example",
];
const FROM_TRUNK = { From: "<sip:+15550199@gateway.example>;tag=1" };

const incoming = (node: string) => `<cpl><incoming>${node}</incoming></cpl>`;
const at = (url: string, node: string) => `<location url="${url}">${node}</location>`;
const FOLLOWING = "<proxy><redirection><proxy/></redirection></proxy>";

/** Only ann may call out. The gateway is the fourth device, which gives it its address. */
async function connected() {
  const trunks = trunkSettings(["+1*=sip:account:secret@gateway.example"], ["198.51.100.4"]);
  const scene = await office({ outboundUsers: ["ann"], ...trunks });
  const gateway = refusing(outsider(scene.place, "gateway.example"), 486);
  return { ...scene, gateway, far: outsider(scene.place, "far.example") };
}

describe("a redirection from outside", () => {
  test.each(PREMIUM)("to %s is neither followed nor offered to the caller", async (url) => {
    const { ann, far, gateway } = await connected();
    refusing(far, 302, `<${url}>`);
    expect([(await ann.call("sip:zed@far.example")).status, gateway.inbox.length]).toEqual([403, 0]);
  });

  test("to another domain goes back to the caller, with no look-up", async () => {
    const { ann, far, place } = await connected();
    refusing(far, 302, "<sip:zed@third.example>");
    expect((await ann.call("sip:zed@far.example")).final?.headers.get("contact")).toBe("<sip:zed@third.example>;q=1");
    expect(place.lookups).not.toContain("third.example");
  });

  test("to a user of ours is followed", async () => {
    const { ann, bo, far } = await connected();
    await refusing(bo, 486).register();
    refusing(far, 302, "<sip:bo@example.test>");
    expect((await ann.call("sip:zed@far.example")).status).toBe(486);
  });

  test("dials no second number, though it comes from the trunk", async () => {
    const { ann, gateway } = await connected();
    refusing(gateway, 302, "<tel:+19005550100>");
    expect([(await ann.call("+15550100")).status, gateway.inbox.length]).toEqual([403, 1]);
  });

  test.each(["tel:+19005550100", "sip:premium@gateway.example"])(
    "to %s does not borrow the permission of a script that follows it",
    async (url) => {
      const { ann, bo, far, gateway } = await connected();
      refusing(far, 302, `<${url}>`);
      await storeScript(ann, incoming(at("sip:zed@far.example", FOLLOWING)));
      await bo.call("ann");
      expect([far.inbox.length, gateway.inbox.length]).toEqual([1, 0]);
    },
  );
});

describe("a user who may not call out", () => {
  test("cannot lead a colleague's script to a trunk", async () => {
    const { ann, bo, gateway } = await connected();
    await refusing(bo, 302, "<tel:+19005550100>").register();
    await storeScript(ann, incoming(at("sip:bo@example.test", FOLLOWING)));
    expect([(await bo.call("ann")).status, gateway.inbox.length]).toEqual([403, 0]);
  });

  test.each([...PREMIUM, "tel:+449005550100"])("cannot redirect a trunk or a colleague who may to %s", async (url) => {
    const { ann, bo, gateway } = await connected();
    await storeScript(bo, incoming(at(url, "<redirect/>")));
    const calls = [await ann.call("bo"), await gateway.call("bo", { headers: FROM_TRUNK })];
    expect(calls.map(({ status }) => status)).toEqual([403, 403]);
  });

  test.each([302, 305, 380])("has the number taken out of a %i that is passed on", async (status) => {
    const { ann, bo } = await connected();
    await refusing(bo, status, "<tel:+19005550100>", "<sip:cy@example.test>;expires=60").register();
    const { final } = await ann.call("bo", { headers: { "Request-Disposition": "no-recurse" } });
    expect([final?.status, final?.headers.list("contact")]).toEqual([status, ["<sip:cy@example.test>;expires=60"]]);
  });

  test.each(PREMIUM)("cannot pass off %s as a registered contact", async (url) => {
    const { ann, bo } = await connected();
    await bo.register({ Contact: `<${url}>, ${bo.contact}` });
    await storeScript(bo, incoming('<lookup source="registration"><success><redirect/></success></lookup>'));
    expect((await ann.call("bo")).final?.headers.list("contact")).toEqual([`${bo.contact};q=1`]);
  });

  test("may redirect outside a caller who has no permission to lend", async () => {
    const { bo, cy } = await connected();
    await storeScript(bo, incoming(at("sip:bo@far.example", "<redirect/>")));
    expect((await cy.call("bo")).final?.headers.get("contact")).toBe("<sip:bo@far.example>;q=1");
  });

  test.each([
    "tel:+449005550100",
    "sip:+449005550100@example.test",
    "sip:*72900@example.test",
    "sip:cy@example.test;maddr=gateway.example",
    "sip:cy@example.test?Route=%3Csip:gateway.example%3Blr%3E",
    "sip:cy@example.test;method=REFER?r=tel:%2B19005550100",
    "cid:list@example.test",
  ])("cannot have the trunk transfer a call to %s", async (url) => {
    const { bo, gateway } = await connected();
    gateway.intercept = undefined;
    await bo.register();
    gateway.dial("bo", { headers: FROM_TRUNK });
    const answered = await (await bo.incoming()).answer();
    expect((await answered.request("REFER", [["Refer-To", `<${url}>`]])).status).toBe(403);
    expect((await answered.request("REFER", [["Refer-To", "<sip:cy@example.test?Replaces=a>"]])).status).toBe(200);
  });

  test("sees nothing that was computed from a trunk's password", async () => {
    const { ann, bo, gateway } = await connected();
    gateway.intercept = (transaction) => {
      const answer = transaction.request.headers.get("proxy-authorization");
      if (answer === undefined) transaction.reply(407, [["Proxy-Authenticate", 'Digest realm="carrier", nonce="1"']]);
      else
        transaction.reply(486, [
          ["Proxy-Authorization", answer],
          ["Authentication-Info", 'rspauth="0a"'],
        ]);
      return true;
    };
    await storeScript(ann, incoming(at("tel:+15550100", "<proxy/>")));
    const { final } = await bo.call("ann");
    expect(final?.status).toBe(486);
    expect(String(final?.headers)).not.toMatch(/account|rspauth/);
  });
});
