import { describe, expect, onTestFinished, test } from "vitest";
import { NAMES, needsBrowser, PATIENTLY, scenes } from "../support/browser/index.ts";
import { Baresip, needsPhones, TONES } from "../support/phones/index.ts";

describe.runIf(needsBrowser())("conferences in the web client", () => {
  const scene = scenes();

  test("both kinds of invitation show who asks, and the inviter's row follows the answer", async () => {
    // Without a name of its own, the server's domain has a port in it.
    const { signedIn } = await scene({ nameless: true });
    const [ann, bo] = await Promise.all([signedIn("ann"), signedIn("bo")]);
    await ann.addBuddy("bo", NAMES.bo);
    await ann.addBuddy("cy", NAMES.cy);
    await ann.invite(NAMES.cy);
    const room = await ann.joined();
    await ann.sees(NAMES.cy, "Not reachable");
    expect(await ann.button("Ask to join", ann.buddy(NAMES.cy)).count()).toBe(0);

    for (const summon of ["invite", "askToJoin"] as const) {
      await ann[summon](NAMES.bo);
      await ann.sees(NAMES.bo, "Ringing…");
      await expect.poll(() => bo.invitation(), PATIENTLY).toBe(`${NAMES.ann} invites you to a conference`);
      await bo.decline();
      await ann.sees(NAMES.bo, "Declined");

      await ann[summon](NAMES.bo);
      expect(await bo.accept()).toBe(room);
      await ann.sees(NAMES.bo, "Joined");
      const hasDialled = bo.sip.some((message) => /^> INVITE [^]*^To: <[^>]*>\r/m.test(message));
      expect(hasDialled).toBe(summon === "askToJoin");
      await bo.seesParticipants(NAMES.ann, NAMES.bo);
      await Promise.all([ann.seesVideoOf(NAMES.bo), bo.seesVideoOf(NAMES.ann)]);
      await bo.leave();
      await ann.seesParticipants(NAMES.ann);
    }
    const visit = [`${NAMES.bo} joined`, `${NAMES.bo} left`];
    expect(await ann.chat()).toEqual([...visit, ...visit]);

    await ann.askToJoin(NAMES.bo);
    await bo.invitation();
    await ann.leave();
    await bo.page.getByRole("alertdialog").waitFor({ state: "detached" });
  });

  test("the others hear and see a mute, a camera turned off and a shared screen, and read the chat", async () => {
    const { launch, signedIn } = await scene({ rooms: ["standup"] });
    const browser = await launch({ tone: TONES[1] });
    const [ann, mal] = await Promise.all([signedIn("ann"), signedIn("mal", { browser })]);
    await ann.join("standup");
    await mal.page.getByRole("link", { name: "standup" }).click();
    await mal.shows(`Already here: ${NAMES.ann}`);
    await mal.button("Join now").click();
    await Promise.all([ann.hears(mal.tone), mal.hears(ann.tone), ann.seesVideoOf(NAMES.mal)]);
    await ann.seesMark(NAMES.mal, "Speaking");

    await mal.button("Mute").click();
    await mal.button("Turn camera off").click();
    await Promise.all([ann.seesMark(NAMES.mal, "Muted"), ann.seesMark(NAMES.mal, "Speaking", false), ann.hears()]);
    await expect.poll(() => ann.decodedFrames(), PATIENTLY).toEqual({ [NAMES.mal]: 0 });
    await Promise.all([mal.hears(ann.tone), mal.seesVideoOf(NAMES.ann)]);

    await mal.page.keyboard.press("Control+d");
    await mal.button("Share screen").click();
    await Promise.all([ann.hears(mal.tone), ann.seesMark(NAMES.mal, "Sharing a screen")]);
    await ann.seesVideoOf(NAMES.mal, 3);
    const widthOf = async (name: string) => (await ann.tile(name).boundingBox())!.width;
    expect(await widthOf(NAMES.mal)).toBeGreaterThan(2 * (await widthOf(NAMES.ann)));
    expect(
      await ann.page.evaluate("getComputedStyle(document.querySelector('[data-own=false] video')).objectFit"),
    ).toBe("contain");
    await mal.button("Turn camera on").click();
    await mal.button("Stop sharing").click();
    await ann.seesMark(NAMES.mal, "Sharing a screen", false);
    await ann.seesVideoOf(NAMES.mal);
    expect(await widthOf(NAMES.mal)).toBe(await widthOf(NAMES.ann));
    await ann.button("Speaker view").click();
    await ann.button("Grid view").waitFor();
    expect(await widthOf(NAMES.mal)).toBeGreaterThan(2 * (await widthOf(NAMES.ann)));

    await mal.button("Devices").click();
    for (const device of ["Microphone", "Speaker", "Camera"]) await mal.field(device).selectOption({ index: 1 });
    await mal.page.keyboard.press("Escape");
    await Promise.all([ann.hears(mal.tone), mal.hears(ann.tone), ann.seesVideoOf(NAMES.mal)]);
    expect(await mal.page.evaluate("document.querySelector('audio').sinkId")).not.toBe("");

    await mal.say("a: b");
    await ann.shows("a: b");
    expect((await ann.chat()).at(-1)).toBe(`${NAMES.mal}: a: b`);
  });

  test.runIf(needsPhones())(
    "a phone that is invited has a named tile, and shows as on a phone and as held",
    async () => {
      const { server, signedIn } = await scene();
      const ann = await signedIn("ann");
      await ann.addBuddy("dee", NAMES.dee);
      const dee = await Baresip.start({ user: "dee", port: server.sipPort, tone: TONES[2] });
      onTestFinished(() => dee.kill());
      await ann.invite(NAMES.dee);
      await Promise.all([ann.hears(dee.tone), ann.seesMark(NAMES.dee, "On a phone")]);
      expect(await ann.decodedFrames()).toEqual({ [NAMES.dee]: 0 });
      await dee.hold();
      await ann.seesMark(NAMES.dee, "On hold");
    },
  );

  test("the device check explains a wrong PIN, a relay room, and a name that is no room", async () => {
    const { server, signedIn } = await scene({
      rooms: [
        { name: "board", pin: "0042" },
        { name: "raw", relay: true },
      ],
    });
    const ann = await signedIn("ann", { path: "/join/raw" });
    await ann.shows("This room takes only SIP phones");
    for (const name of ["nowhere", "bo", "conference"]) {
      await ann.button("Back").click();
      await ann.field("Room name or link").fill(name);
      await ann.page.keyboard.press("Enter");
      await ann.shows("There is no such room");
    }
    await ann.button("Back").click();
    await ann.field("Room name or link").fill(`${server.url}/join/board`);
    await ann.page.keyboard.press("Enter");
    await ann.field("PIN").fill("42");
    await ann.page.keyboard.press("Enter");
    await ann.shows("That PIN is not right");
    await ann.field("PIN").fill("0042");
    await ann.page.keyboard.press("Enter");
    expect(await ann.joined()).toBe("board");

    const bo = await signedIn("bo");
    await ann.addBuddy("bo", NAMES.bo);
    await ann.askToJoin(NAMES.bo);
    await expect.poll(() => bo.invitation(), PATIENTLY).toBe(`${NAMES.ann} invites you to the room board`);
    await bo.accept();
    await bo.seesParticipants(NAMES.ann, NAMES.bo);

    await server.command("room", "remove", "board");
    await bo.shows("The conference has ended");
  });

  test("someone whose devices are denied or missing is told what to do, and still sees and hears", async () => {
    const { launch, signedIn } = await scene({ rooms: ["standup"] });
    const [denying, bare] = await Promise.all([
      launch({ denyDevices: true }),
      launch({ camera: false, tone: TONES[1] }),
    ]);
    const [ann, bo, cy] = await Promise.all([
      signedIn("ann"),
      signedIn("bo", { browser: denying }),
      signedIn("cy", { browser: bare }),
    ]);
    await Promise.all([ann.join("standup"), cy.join("standup")]);
    await ann.addBuddy("bo", NAMES.bo);
    await ann.invite(NAMES.bo);
    await bo.accept();
    await bo.shows(/The microphone is blocked.*Allow it from the icon in the address bar/);
    await cy.shows("No camera was found. Plug one in, or carry on without video.");
    await Promise.all([ann.seesMark(NAMES.bo, "Muted"), bo.seesVideoOf(NAMES.ann), bo.hears(ann.tone, cy.tone)]);
    await cy.button("Carry on").click();
    await expect.poll(() => cy.page.getByRole("alert").count(), PATIENTLY).toBe(0);
  });
});
