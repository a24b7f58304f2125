import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { Chromium, NAMES, needsBrowser, PATIENTLY, scenes, type WebClient } from "../support/browser/index.ts";
import { Baresip, needsPhones, TONES, tonesIn, type PhoneOptions } from "../support/phones/index.ts";

async function baresip(options: PhoneOptions) {
  const phone = await Baresip.start(options);
  onTestFinished(() => phone.kill());
  return phone;
}

async function expectToHearEachOther(tab: WebClient, phone: Baresip) {
  const [heard] = await Promise.all([phone.hears(tab.tone), tab.hears(phone.tone)]);
  expect(tonesIn(heard)).toEqual([tab.tone]);
}

function sent(tab: WebClient, start: string) {
  return tab.sip.filter((message) => message.startsWith(`> ${start}`));
}

describe.runIf(needsBrowser())("one-to-one calls in the web client", () => {
  const scene = scenes();
  let browser: Chromium;
  beforeAll(async () => {
    browser = await Chromium.launch({ tone: TONES[1] });
  });
  afterAll(() => browser.close());

  test("two browsers talk about a subject in the caller's first codec, and each can hold", async () => {
    // Without a name of its own, the server's domain has a port in it.
    const { signedIn } = await scene({ nameless: true });
    const [ann, mal] = await Promise.all([signedIn("ann"), signedIn("mal", { browser })]);
    for (const tab of [ann, mal]) {
      await tab.button("Settings").click();
      await tab.button("Move G.722 up").click();
    }
    await ann.button("Close").click();
    await ann.calls.dial("mal", { subject: "<i>예산</i> & plans" });
    await ann.calls.isWith(NAMES.mal, "Ringing…");
    await mal.shows(`${NAMES.ann} is calling`);
    expect(await mal.calls.card.getByRole("paragraph").innerText()).toBe("<i>예산</i> & plans");
    await mal.calls.answer();
    await Promise.all([ann.hears(mal.tone), mal.hears(ann.tone), ann.shows("G.722"), mal.shows("G.722")]);
    expect(sent(ann, "INVITE")[0]).toMatch(/^m=audio \d+ \S+ 9 111 [^]*^a=candidate:/m);

    await ann.calls.press("Hold");
    await mal.calls.isWith(NAMES.ann, "They have put you on hold");
    await mal.hears();
    await mal.calls.press("Hold");
    await ann.calls.press("Resume");
    await ann.calls.isWith(NAMES.mal, "They have put you on hold");
    await mal.calls.press("Resume");
    await Promise.all([ann.calls.isWith(NAMES.mal), mal.calls.isWith(NAMES.ann)]);
    await Promise.all([ann.hears(mal.tone), mal.hears(ann.tone)]);
    await mal.calls.press("Mute");
    await ann.hears();
    await mal.calls.press("Hang up");
    await ann.shows(`The call with ${NAMES.mal} has ended.`);
  });

  test("a call rings with the chosen tone, and is missed only if no device declines or answers it", async () => {
    const { signedIn } = await scene();
    const [ann, bo, boElsewhere] = await Promise.all([signedIn("ann"), signedIn("bo"), signedIn("bo")]);
    await bo.button("Settings").click();
    await bo.field("Ringtone").selectOption({ label: "Soft pulse" });
    await bo.page.getByRole("switch", { name: "Play sounds" }).check();
    await bo.button("Close").click();
    await bo.page.evaluate(
      "notes = []; OscillatorNode = class extends OscillatorNode { start(at) { notes.push(this.frequency.value); super.start(at); } }; 0",
    );

    await ann.calls.dial("bo");
    await bo.calls.card.waitFor();
    expect(new Set(await bo.page.evaluate<number[]>("notes"))).toEqual(new Set([494]));
    await boElsewhere.decline();
    await ann.shows(`${NAMES.bo} declined the call.`);
    await bo.calls.card.waitFor({ state: "detached" });
    expect(await bo.page.getByText("You missed").count()).toBe(0);

    await ann.calls.dial(NAMES.bo);
    await bo.calls.card.waitFor();
    await boElsewhere.calls.answer();
    await bo.calls.card.waitFor({ state: "detached" });
    expect(await bo.page.getByText("You missed").count()).toBe(0);
    await ann.calls.press("Hang up");

    await ann.calls.dial("bo", { subject: "Lunch?" });
    await bo.calls.card.waitFor();
    await ann.calls.press("Cancel");
    await bo.shows(`You missed a call from ${NAMES.ann}: Lunch?`);
  });

  test("answering leaves a conference, a second call holds the first, and a browser follows a transfer", async () => {
    const { signedIn } = await scene();
    const [ann, bo, cy] = await Promise.all([signedIn("ann"), signedIn("bo", { browser }), signedIn("cy")]);
    await ann.startConference();
    await bo.calls.dial("ann", { subject: "Invoice" });
    await ann.shows("Answering takes you out of the conference");
    await ann.calls.answer();
    await ann.hears(bo.tone);
    expect(sent(ann, "BYE")).toHaveLength(1);

    await cy.calls.dial("ann");
    await ann.shows("Answering puts your present call on hold.");
    await ann.calls.answer();
    await Promise.all([ann.calls.isWith(NAMES.cy), bo.calls.isWith(NAMES.ann, "They have put you on hold")]);
    await ann.button("Resume", ann.page.getByRole("group", { name: NAMES.bo })).click();
    await Promise.all([bo.calls.isWith(NAMES.ann), cy.calls.isWith(NAMES.ann, "They have put you on hold")]);
    await cy.calls.press("Hang up");

    await ann.calls.transfer("dee");
    await ann.shows(`The call was not transferred. ${NAMES.dee} cannot be reached right now.`);
    await Promise.all([ann.calls.isWith(NAMES.bo), bo.calls.isWith(NAMES.ann), ann.hears(bo.tone)]);

    await ann.calls.transfer("cy");
    await Promise.all([cy.shows(`Transferred by ${NAMES.ann}`), cy.shows("Invoice")]);
    await cy.calls.answer();
    await Promise.all([ann.shows(`${NAMES.bo} is now talking to ${NAMES.cy}.`), bo.calls.isWith(NAMES.cy)]);
    await Promise.all([bo.hears(cy.tone), cy.hears(bo.tone), ann.calls.idle()]);
    await cy.calls.press("Hang up");
    await bo.calls.idle();
  });

  describe.runIf(needsPhones())("with baresip", () => {
    test("a browser calls a phone in its first codec, holds it and transfers it", async () => {
      const { server, signedIn } = await scene();
      const [ann, bo, cy] = await Promise.all([
        signedIn("ann"),
        signedIn("bo", { browser }),
        baresip({ user: "cy", port: server.sipPort, tone: TONES[2] }),
      ]);
      await ann.button("Settings").click();
      for (let place = 4; place > 1; place--) await ann.button("Move G.711 A-law up").click();
      await ann.button("Close").click();
      await ann.calls.dial("cy", { subject: "Budget" });
      await expectToHearEachOther(ann, cy);
      expect(cy.log).toMatch(/^Subject: Budget\r?$/m);
      expect(await ann.page.locator(".call-codec").innerText()).toBe("G.711 A-law");

      await ann.calls.press("Hold");
      await expect.poll(() => cy.log, PATIENTLY).toMatch(/^a=(sendonly|inactive)/m);
      await ann.calls.press("Resume");
      await ann.hears(cy.tone);

      await ann.calls.transfer("bo");
      await bo.calls.answer();
      await Promise.all([ann.calls.idle(), bo.calls.isWith(NAMES.cy), bo.hears(cy.tone)]);
    });

    test("a phone calls a browser, holds it, and transfers it, but not to another server", async () => {
      const { server, signedIn } = await scene({ args: ["--outbound-users", "cy"] });
      const [ann, bo, cy] = await Promise.all([
        signedIn("ann"),
        signedIn("bo", { browser }),
        baresip({ user: "cy", port: server.sipPort, tone: TONES[2], codec: "G722" }),
      ]);
      await Promise.all([cy.dial("ann"), ann.calls.answer()]);
      await expectToHearEachOther(ann, cy);
      await cy.hold();
      await ann.calls.isWith(NAMES.cy, "They have put you on hold");
      await cy.resume();
      await Promise.all([ann.calls.isWith(NAMES.cy), ann.hears(cy.tone)]);

      const [status] = await Promise.all([cy.refer("bo"), bo.calls.answer()]);
      expect(status).toBe(200);
      await ann.calls.isWith(NAMES.bo);
      await Promise.all([ann.hears(bo.tone), bo.hears(ann.tone), cy.idle()]);
      await bo.calls.press("Hang up");
      await ann.calls.idle();

      await Promise.all([cy.dial("ann"), ann.calls.answer()]);
      await ann.calls.isWith(NAMES.cy);
      await cy.command("transfer", "sip:bo@elsewhere.invalid");
      await expect.poll(() => sent(ann, "SIP/2.0 403"), PATIENTLY).toHaveLength(1);
    });

    test("a preference chooses which devices ring, and a buddy's capabilities are shown", async () => {
      const { server, signedIn } = await scene();
      const [ann, bo] = await Promise.all([signedIn("ann"), signedIn("bo")]);
      await ann.calls.dial("bo", { choices: { "Which devices": "Only a mobile" } });
      await ann.shows(`${NAMES.bo} cannot be reached on a device that fits your choice.`);
      expect(bo.sip.filter((message) => message.startsWith("< INVITE"))).toEqual([]);

      const capabilitiesOf = async (user: "bo" | "cy") => {
        await ann.addBuddy(user, NAMES[user]);
        await ann.openChat(NAMES[user]);
        await ann.button("Capabilities").click();
        await ann.shows("Voice calls");
        const facts = await ann.page.locator(".facts > div").allInnerTexts();
        await ann.page.keyboard.press("Escape");
        return facts.map((fact) => fact.replace("\n", ": "));
      };
      expect(await capabilitiesOf("bo")).toEqual([
        "Voice calls: Yes",
        "Video calls: No",
        "Chat messages: Yes",
        "Call transfers: Yes",
        "Device: Browser",
        "Codecs: opus, G722, PCMU, PCMA",
        "Software: Moim",
      ]);
      const [, bosPhone] = await Promise.all([
        baresip({ user: "cy", port: server.sipPort }),
        baresip({ user: "bo", port: server.sipPort, incoming: "manual" }),
      ]);
      expect(await capabilitiesOf("cy")).toEqual(expect.arrayContaining(["Voice calls: Yes", "Codecs: PCMU"]));

      await ann.calls.dial("bo", { switches: ["Never voicemail or a machine"] });
      await Promise.all([bosPhone.ringing(), bo.calls.card.waitFor()]);
      await ann.calls.press("Cancel");
      await Promise.all([bosPhone.idle(), bo.shows("You missed a call")]);
    });
  });
});
