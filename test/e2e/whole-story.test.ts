import { describe, expect, onTestFinished, test } from "vitest";
import { NAMES, needsBrowser, scenes, type User } from "../support/browser/index.ts";
import { Baresip, needsPhones, TONES, tonesIn } from "../support/phones/index.ts";

describe.runIf(needsBrowser() && needsPhones())("three browsers and a baresip", () => {
  const scene = scenes();

  test("see each other's status, meet by both kinds of invitation, see, hear and write, and leave", async () => {
    const { server, launch, signedIn } = await scene();
    const inOwnBrowser = async (user: User, tone: number) => signedIn(user, { browser: await launch({ tone }) });
    const [ann, bo, cy] = await Promise.all([
      signedIn("ann"),
      inOwnBrowser("bo", TONES[1]),
      inOwnBrowser("cy", TONES[2]),
    ]);
    const dee = await Baresip.start({ user: "dee", port: server.sipPort, tone: TONES[3], buddies: ["ann"] });
    onTestFinished(() => dee.kill());

    for (const user of ["bo", "cy", "dee"] as const) await ann.addBuddy(user, NAMES[user]);
    await bo.setStatus("Be right back", "Coffee");
    await ann.setStatus("Busy");
    await Promise.all([ann.sees(NAMES.bo, "Be right back"), ann.sees(NAMES.dee, "Online"), dee.sees("ann", "busy")]);

    const room = await ann.startConference();
    await ann.invite(NAMES.bo);
    await expect.poll(() => bo.invitation()).toContain(NAMES.ann);
    expect(await bo.accept()).toBe(room);
    await ann.askToJoin(NAMES.cy);
    await expect.poll(() => cy.invitation()).toContain(NAMES.ann);
    expect(await cy.accept()).toBe(room);
    await ann.invite(NAMES.dee);
    await dee.inCall();
    const everyone = [NAMES.ann, NAMES.bo, NAMES.cy, NAMES.dee];
    for (const name of everyone.slice(1)) await ann.sees(name, "Joined");
    for (const browser of [ann, bo, cy]) await browser.seesParticipants(...everyone);
    await cy.seesMark(NAMES.dee, "On a phone");

    for (const [viewer, own] of [
      [ann, NAMES.ann],
      [bo, NAMES.bo],
      [cy, NAMES.cy],
    ] as const) {
      const others = everyone.slice(0, 3).filter((name) => name !== own);
      await Promise.all(others.map((name) => viewer.seesVideoOf(name)));
    }

    // A room mixes its three loudest talkers, and a tone never pauses.
    await cy.button("Mute").click();
    await ann.seesMark(NAMES.cy, "Muted");
    await Promise.all([
      ann.hears(bo.tone, dee.tone),
      cy.hears(ann.tone, bo.tone, dee.tone),
      dee.hears(ann.tone, bo.tone),
    ]);
    expect(tonesIn(await dee.listen())).toEqual([ann.tone, bo.tone]);
    await bo.seesMark(NAMES.dee, "Speaking");

    await bo.say("Hello <b>all</b>");
    await Promise.all([ann.shows("Hello <b>all</b>"), cy.shows("Hello <b>all</b>")]);
    expect(await cy.chat()).toContain(`${NAMES.bo}: Hello <b>all</b>`);
    await expect.poll(() => dee.log).toMatch(/Bo Diaz: Hello <b>all<\/b>[^]*SIP\/2\.0 200 OK[^]*CSeq: 1 MESSAGE/);

    await dee.hangUp();
    await bo.leave();
    await ann.leave();
    await cy.seesParticipants(NAMES.cy);
    expect(await cy.chat()).toEqual(
      expect.arrayContaining([NAMES.dee, NAMES.bo, NAMES.ann].map((name) => `${name} left`)),
    );
    await cy.leave();
  }, 180_000);
});
