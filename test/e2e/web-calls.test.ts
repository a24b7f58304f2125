import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { Chromium, NAMES, needsBrowser, PATIENTLY, WebClient, type User } from "../support/browser/index.ts";
import { Baresip, needsPhones, TONES, tonesIn, type PhoneOptions } from "../support/phones/index.ts";
import { ServerProcess } from "../support/server-process.ts";

async function baresip(options: PhoneOptions) {
  const phone = await Baresip.start(options);
  onTestFinished(() => phone.stop());
  return phone;
}

async function expectToHearEachOther(tab: WebClient, phone: Baresip) {
  const [heard] = await Promise.all([phone.hears(tab.tone), tab.hears(phone.tone)]);
  expect(tonesIn(heard)).toEqual([tab.tone]);
}

function sent(tab: WebClient, start: string) {
  return tab.sip.filter((message) => message.startsWith(`> ${start}`));
}

/** Opens the settings, which are as they were again when the test ends. */
async function changeSettings(tab: WebClient) {
  onTestFinished(async () => {
    await tab.page.evaluate('for (const name of ["codecs", "ringtone", "sounds"]) delete localStorage[`moim.${name}`]');
    await tab.page.reload();
    await tab.connected();
  });
  await tab.button("Settings").click();
}

describe.runIf(needsBrowser())("one-to-one calls in the web client", () => {
  // Starting a server and signing in take longer than a call does, so the tests share them.
  let server: ServerProcess;
  let browsers: [Chromium, Chromium];
  let ann: WebClient, bo: WebClient, cy: WebClient;

  async function signedIn(user: User, browser: Chromium) {
    const tab = await WebClient.open(await browser.profile(), server.url, browser.tone);
    await tab.signIn(user);
    return tab;
  }

  beforeAll(async () => {
    [server, ...browsers] = await Promise.all([
      ServerProcess.start({ named: NAMES, args: ["--outbound-users", "dee"] }),
      Chromium.launch({ tone: TONES[0] }),
      Chromium.launch({ tone: TONES[1] }),
    ]);
    const [first, second] = browsers;
    [ann, bo, cy] = await Promise.all([signedIn("ann", first), signedIn("bo", second), signedIn("cy", first)]);
  });
  afterEach(async ({ task }) => {
    for (const tab of [ann, bo, cy]) {
      // A reload ends whatever calls a failed test has left.
      if (task.result?.state === "fail") await tab.page.reload();
      await tab.connected();
      tab.sip.length = 0;
      expect(tab.faults.splice(0)).toEqual([]);
    }
    expect(server.output).not.toContain('"level":"error"');
  });
  afterAll(async () => {
    await Promise.all(browsers.map((browser) => browser.close()));
    await server.close();
  });

  test("two browsers talk about a subject in the caller's first codec, and each can hold", async () => {
    for (const tab of [ann, bo]) {
      await changeSettings(tab);
      await tab.button("Move G.722 up").click();
    }
    await ann.button("Close").click();
    await ann.calls.dial("bo", { subject: "<i>예산</i> & plans" });
    await ann.calls.isWith(NAMES.bo, "Ringing…");
    await bo.shows(`${NAMES.ann} is calling`);
    expect(await bo.calls.card.getByRole("paragraph").innerText()).toBe("<i>예산</i> & plans");
    await bo.calls.answer();
    await Promise.all([ann.hears(bo.tone), bo.hears(ann.tone), ann.shows("G.722"), bo.shows("G.722")]);
    expect(sent(ann, "INVITE")[0]).toMatch(/^m=audio \d+ \S+ 9 111 [^]*^a=candidate:/m);

    await ann.calls.press("Hold");
    await bo.calls.isWith(NAMES.ann, "They have put you on hold");
    await bo.hears();
    await bo.calls.press("Hold");
    await ann.calls.press("Resume");
    await ann.calls.isWith(NAMES.bo, "They have put you on hold");
    await bo.calls.press("Resume");
    await Promise.all([ann.calls.isWith(NAMES.bo), bo.calls.isWith(NAMES.ann)]);
    await Promise.all([ann.hears(bo.tone), bo.hears(ann.tone)]);
    await bo.calls.press("Mute");
    await ann.hears();
    await bo.calls.press("Hang up");
    await ann.shows(`The call with ${NAMES.bo} has ended.`);
  });

  test("a call rings with the chosen tone, and is missed only if no device declines or answers it", async () => {
    const boElsewhere = await signedIn("bo", browsers[0]);
    onTestFinished(() => boElsewhere.close());
    await changeSettings(bo);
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

    await ann.calls.transfer("jun");
    await ann.shows(`The call was not transferred. ${NAMES.jun} cannot be reached right now.`);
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
      const dee = await baresip({ user: "dee", port: server.sipPort, tone: TONES[2] });
      await changeSettings(ann);
      for (let place = 4; place > 1; place--) await ann.button("Move G.711 A-law up").click();
      await ann.button("Close").click();
      await ann.calls.dial("dee", { subject: "Budget" });
      await expectToHearEachOther(ann, dee);
      expect(dee.log).toMatch(/^Subject: Budget\r?$/m);
      expect(await ann.page.locator(".call-codec").innerText()).toBe("G.711 A-law");

      await ann.calls.press("Hold");
      await expect.poll(() => dee.log, PATIENTLY).toMatch(/^a=(sendonly|inactive)/m);
      await ann.calls.press("Resume");
      await ann.hears(dee.tone);

      await ann.calls.transfer("bo");
      await bo.calls.answer();
      await Promise.all([ann.calls.idle(), bo.calls.isWith(NAMES.dee), bo.hears(dee.tone)]);
      await bo.calls.press("Hang up");
      await dee.idle();
    });

    test("a phone calls a browser, holds it, and transfers it, but not to another server", async () => {
      const dee = await baresip({ user: "dee", port: server.sipPort, tone: TONES[2], codec: "G722" });
      await Promise.all([dee.dial("ann"), ann.calls.answer()]);
      await expectToHearEachOther(ann, dee);
      await dee.hold();
      await ann.calls.isWith(NAMES.dee, "They have put you on hold");
      await dee.resume();
      await Promise.all([ann.calls.isWith(NAMES.dee), ann.hears(dee.tone)]);

      const [status] = await Promise.all([dee.refer("bo"), bo.calls.answer()]);
      expect(status).toBe(200);
      await ann.calls.isWith(NAMES.bo);
      await Promise.all([ann.hears(bo.tone), bo.hears(ann.tone), dee.idle()]);
      await bo.calls.press("Hang up");
      await ann.calls.idle();

      await Promise.all([dee.dial("ann"), ann.calls.answer()]);
      await ann.calls.isWith(NAMES.dee);
      await dee.command("transfer", "sip:bo@elsewhere.invalid");
      await expect.poll(() => sent(ann, "SIP/2.0 403"), PATIENTLY).toHaveLength(1);
      await dee.command("hangup");
      await ann.calls.idle();
    });

    test("a preference chooses which devices ring, and a buddy's capabilities are shown", async () => {
      await ann.calls.dial("cy", { choices: { "Which devices": "Only a mobile" } });
      await ann.shows(`${NAMES.cy} cannot be reached on a device that fits your choice.`);
      expect(cy.sip.filter((message) => message.startsWith("< INVITE"))).toEqual([]);

      const capabilitiesOf = async (user: "cy" | "dee") => {
        await ann.addBuddy(user, NAMES[user]);
        await ann.openChat(NAMES[user]);
        await ann.button("Capabilities").click();
        await ann.shows("Voice calls");
        const facts = await ann.page.locator(".facts > div").allInnerTexts();
        await ann.page.keyboard.press("Escape");
        await ann.closeChat();
        return facts.map((fact) => fact.replace("\n", ": "));
      };
      expect(await capabilitiesOf("cy")).toEqual([
        "Voice calls: Yes",
        "Video calls: No",
        "Chat messages: Yes",
        "Call transfers: Yes",
        "Device: Browser",
        "Codecs: opus, G722, PCMU, PCMA",
        "Software: Moim",
      ]);
      const [, cysPhone] = await Promise.all([
        baresip({ user: "dee", port: server.sipPort }),
        baresip({ user: "cy", port: server.sipPort, incoming: "manual" }),
      ]);
      expect(await capabilitiesOf("dee")).toEqual(expect.arrayContaining(["Voice calls: Yes", "Codecs: PCMU"]));

      await ann.calls.dial("cy", { switches: ["Never voicemail or a machine"] });
      await Promise.all([cysPhone.ringing(), cy.calls.card.waitFor()]);
      await ann.calls.press("Cancel");
      await Promise.all([cysPhone.idle(), cy.shows("You missed a call")]);
    });
  });
});
