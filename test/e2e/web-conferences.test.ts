import { readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { APPEARANCES, inspector, NAMES, needsBrowser, PATIENTLY, type WebClient } from "../support/browser/index.ts";
import {
  answerLobby,
  chooseFor,
  chooseOption,
  choosePeople,
  dialogOf,
  rowsOf,
  setLock,
} from "../support/browser/moderation.ts";
import { NO_MEDIA, sharedStage } from "../support/browser/stage.ts";
import { Baresip, needsPhones, TONES } from "../support/phones/index.ts";

const inspect = (tab: WebClient, screen: string) => inspector(tab, APPEARANCES[0])(screen);
const sent = (tab: WebClient, pattern: RegExp) =>
  tab.sip.filter((message) => message.startsWith(">") && pattern.test(message));

describe.runIf(needsBrowser())("running a conference in the web client", () => {
  const stage = sharedStage({ rooms: ["standup"] }, TONES[0]);
  beforeAll(async () => {
    await stage.server.command("room", "add", "board", "--pin", "0042", "--owner", "ann");
    await stage.server.command("user", "add", "root", "--password", "pw-root", "--admin");
  });

  async function open(user?: string, camera = false) {
    const tab = await stage.tab({}, (profile) => profile.addInitScript(`localStorage["moim.camera"] ??= "${camera}"`));
    if (user !== undefined) await tab.signIn(user);
    return tab;
  }

  async function phoneThatAnswers(user: string) {
    const phone = await stage.deskPhone(user);
    phone.on("call", (call) => void call.answer(NO_MEDIA));
    return phone;
  }

  test("a moderator runs the meeting, and the others are told what happens to them", async () => {
    const [ann, bo, cy] = await Promise.all([open("ann"), open("bo"), stage.deskPhone("cy")]);
    await ann.join("board");
    await bo.join("board", "0042");
    const call = cy.call("sip:board@example.test;pin=0042", { media: NO_MEDIA });
    await call.answered;
    await ann.seesParticipants(NAMES.ann, NAMES.bo, NAMES.cy);
    await bo.shows("Owner");
    expect(await bo.page.getByRole("button", { name: /^Options for/ }).count()).toBe(0);
    await bo.button("Conference options").click();
    expect(await dialogOf(bo).locator(".action").allInnerTexts()).toEqual(["Add people", "Move to another device"]);
    await bo.page.keyboard.press("Escape");

    await bo.button("Raise hand").click();
    await ann.seesMark(NAMES.bo, "Hand raised, number 1");
    await ann.button("Raise hand").click();
    await bo.seesMark(NAMES.ann, "Hand raised, number 2");
    expect((await ann.participants()).map(({ name }) => name)).toEqual([NAMES.bo, NAMES.ann, NAMES.cy]);

    await chooseFor(ann, NAMES.bo, "Mute for everyone");
    await bo.shows("A moderator has muted you");
    await bo.button("Unmute").click();
    await bo.shows("Only a moderator can lift this mute");
    await ann.seesMark(NAMES.bo, "Muted by a moderator");
    await inspect(bo, "muted");
    await chooseFor(ann, NAMES.bo, "Allow to speak");
    await bo.shows("You may unmute now");
    await ann.seesMark(NAMES.bo, "Muted");
    await bo.button("Unmute").click();
    await ann.seesMark(NAMES.bo, "Muted", false);
    await chooseOption(ann, "Mute everyone else");
    await bo.button("Unmute").click();
    await Promise.all([ann.seesMark(NAMES.cy, "Muted"), ann.hears(bo.tone)]);

    await ann.button("Conference options").click();
    await ann.field("Subject").fill("<Budget> & more");
    await inspect(ann, "options");
    await ann.field("Subject").press("Enter");
    await bo.page.getByRole("heading", { name: "<Budget> & more" }).waitFor();

    await chooseFor(ann, NAMES.bo, "Remove from the conference");
    await inspect(ann, "person-options");
    await ann.button("Remove").click();
    await bo.shows("A moderator removed you");
    await ann.seesParticipants(NAMES.ann, NAMES.cy);

    await setLock(ann, true);
    await bo.page.getByRole("link", { name: "board" }).click();
    await bo.field("PIN").fill("0042");
    await bo.button("Join now").click();
    await bo.shows("The conference is locked");
    await setLock(ann, false);
    await bo.button("Join now").click();
    await bo.shows("Waiting to be let in");
    await answerLobby(ann, "Admit");
    await chooseFor(ann, NAMES.bo, "Make a moderator");

    await chooseOption(bo, "Guest links");
    await chooseFor(ann, NAMES.bo, "Take the moderator’s role away");
    await dialogOf(ann).waitFor({ state: "detached" });
    await bo.button("Make a link").click();
    await bo.shows("Only a moderator of the room may do that");
    await bo.page.keyboard.press("Escape");
    await chooseFor(ann, NAMES.bo, "Make a moderator");

    await chooseOption(bo, "End for everyone");
    await bo.button("End conference").click();
    await Promise.all([ann.shows("A moderator ended the conference"), call.ended]);
    expect(sent(ann, /^> INVITE [^]*^Replaces/m)).toEqual([]);
  });

  test("a PIN that is set behind the page's back is asked for on screen, and guessing is stopped", async () => {
    await stage.server.addRoom("vault");
    const dee = await open("dee");
    await dee.page.getByRole("link", { name: "vault" }).click();
    await dee.shows("Nobody is here yet");
    await stage.server.command("room", "set", "vault", "--pin", "7");
    await dee.button("Join now").click();
    await dee.shows("This room needs its PIN");
    const phone = await stage.deskPhone("dee");
    for (let guess = 10; guess < 20; guess++) {
      await expect(
        phone.call(`sip:vault@example.test;pin=${guess}`, { media: NO_MEDIA }).answered,
      ).rejects.toMatchObject({ status: 403 });
    }
    await dee.field("PIN").fill("7");
    await dee.button("Join now").click();
    await dee.shows(/Too many wrong PINs. Wait \d+ seconds/);
  });

  test("a guest waits, is let in, comes back after a reload and a crash, and is put out with the link", async () => {
    const [ann, guest] = await Promise.all([open("ann"), open()]);
    await ann.startConference();
    await chooseOption(ann, "Guest links");
    await ann.field("Who is it for? (optional)").fill("Auditor");
    await ann.field("Valid for").selectOption({ label: "4 hours" });
    await ann.button("Make a link").click();
    const link = await ann.field("New link").inputValue();
    await ann.page.context().grantPermissions(["clipboard-read", "clipboard-write"]);
    await ann.button("Copy").click();
    await ann.button("Copied").waitFor();
    expect(await ann.page.evaluate("navigator.clipboard.readText()")).toBe(link);
    await inspect(ann, "guest-links");
    await ann.page.keyboard.press("Escape");

    async function knock(outcome: string) {
      await guest.field("Your name").fill("Gil Ross");
      await guest.button("Ask to join").click();
      await guest.shows(outcome);
    }
    await setLock(ann, true);
    await guest.page.goto(link);
    await guest.shows(`${NAMES.ann} invites you`);
    await inspect(guest, "guest-door");
    await knock("The conference is locked");
    await setLock(ann, false);
    await guest.button("Try again").click();
    await knock("Waiting to be let in");
    await answerLobby(ann, "Deny");
    await guest.shows("You were not let in");
    await inspect(guest, "guest-over");
    await guest.button("Try again").click();
    await knock("Waiting to be let in");
    await ann.shows("(Guest) Gil Ross is waiting to be let in");
    await Promise.all([inspect(guest, "lobby"), inspect(ann, "knocking")]);
    await answerLobby(ann, "Admit");
    await guest.seesParticipants("Gil Ross", NAMES.ann);
    await ann.shows(`Guest · Invited by ${NAMES.ann}`);
    await guest.say("hello");
    await Promise.all([ann.shows("hello"), ann.hears(guest.tone)]);
    expect(
      await guest.page.getByRole("button", { name: /Conference options|Add people|Copy link|Sidebar/ }).count(),
    ).toBe(0);
    await inspect(guest, "guest-meeting");

    await guest.button("Mute").click();
    await guest.page.reload();
    await guest.joined();
    await ann.seesMark("Gil Ross", "Muted");

    await stage.server.kill();
    await guest.shows("Connection lost. Reconnecting…");
    const before = [ann, guest].map(({ sip }) => sip.length);
    await stage.server.serve();
    for (const [index, { sip }] of [ann, guest].entries()) {
      await expect.poll(() => sip.slice(before[index]).join(), PATIENTLY).toContain("<conference-info");
    }
    await Promise.all([guest.hears(ann.tone), ann.seesMark("Gil Ross", "Muted"), guest.button("Unmute").waitFor()]);

    await chooseOption(ann, "Guest links");
    await ann.button("Revoke").click();
    await ann.button("Revoke", ann.page.locator(".confirmation")).click();
    await guest.shows("This link is no longer valid");
    await guest.page.reload();
    await guest.shows("It has expired, was revoked");
    expect(sent(guest, /^> (REGISTER|PUBLISH)/)).toEqual([]);
    await ann.page.keyboard.press("Escape");
    await ann.leave();

    // The server answers alike for both, and the page tells by its clock that a link has expired.
    const owner = await stage.api("ann");
    const brief = await owner("POST", "rooms/board/guest-links", { lifetime: 600 });
    await guest.page.goto(guest.url + brief.path);
    await guest.field("Your name").waitFor();
    await stage.server.command("room", "set", "board", "--owner", "cy");
    await guest.page.clock.setFixedTime(brief.expiresAt);
    await knock("This link has expired");
  });

  test("a recording is marked for all, says why it failed, and is played, fetched and deleted by the entitled", async () => {
    const [root, bo] = await Promise.all([open("root"), open("bo")]);
    expect(await root.page.getByRole("link", { name: "Administration" }).getAttribute("href")).toBe("/admin/");
    expect(await bo.page.getByRole("link", { name: "Administration" }).count()).toBe(0);
    await root.join("standup");
    const folder = join(stage.server.data, "recordings");
    await rm(folder, { recursive: true, force: true });
    await writeFile(folder, "");
    await chooseOption(root, "Start recording");
    await dialogOf(root)
      .getByText(/The recording could not start: \w/)
      .waitFor();
    await root.shows(/The recording has failed: \w/);
    await rm(folder);
    await root.button("Start recording").click();
    await root.shows("This conference is being recorded");

    await bo.page.getByRole("link", { name: "standup" }).click();
    await bo.shows("This conference is being recorded");
    await bo.button("Join now").click();
    await bo.shows("Started by root");
    expect(await bo.button("Stop recording").count()).toBe(0);
    await inspect(root, "recording");
    await root.button("Stop recording").click();
    await bo.shows("The recording has stopped");
    await Promise.all([root.leave(), bo.leave()]);

    await bo.button("Recordings").click();
    await bo.shows("No recordings yet");
    await root.button("Recordings").click();
    await root.button("Play").click();
    await expect
      .poll(() => root.page.evaluate("document.querySelector('audio')?.currentTime ?? 0"), PATIENTLY)
      .toBeGreaterThan(0);
    const [download] = await Promise.all([
      root.page.waitForEvent("download"),
      root.page.getByRole("link", { name: "Download" }).click(),
    ]);
    expect((await readFile(await download.path())).subarray(0, 4).toString()).toBe("OggS");
    await root.button("Delete").click();
    await inspect(root, "recordings");
    await root.button("Delete", root.page.locator(".confirmation")).click();
    await root.shows("No recordings yet");
  });

  test("a call that is not held becomes a conference without ringing again, which moves between devices", async () => {
    const [ann, bo] = await Promise.all([open("ann", true), open("bo"), phoneThatAnswers("cy")]);
    await ann.calls.dial("bo");
    await bo.calls.answer();
    await ann.calls.isWith(NAMES.bo);
    await ann.calls.press("Mute");
    await ann.calls.press("Hold");
    await bo.calls.press("Add people");
    await choosePeople(bo, "cy");
    await bo.button("Invite 1 person").click();
    await bo.shows(`${NAMES.ann} could not be brought into a conference`);
    await ann.calls.press("Resume");
    await bo.calls.isWith(NAMES.ann);

    await bo.calls.press("Add people");
    await choosePeople(bo, "cy", "dee");
    await bo.button("Invite 2 people").click();
    await ann.shows(`${NAMES.bo} turned your call into a conference`);
    await bo.seesParticipants(NAMES.ann, NAMES.bo, NAMES.cy);
    await rowsOf(bo, "Invited").getByText("Not reachable").waitFor();
    await Promise.all([ann.hears(bo.tone), bo.seesMark(NAMES.ann, "Muted"), ann.button("Turn camera on").waitFor()]);
    expect(sent(bo, /^> REFER [^]*multiple-refer[^]*sip:cy@[^]*sip:dee@/)).not.toEqual([]);
    expect(sent(ann, /^> SIP\/2.0 180/)).toEqual([]);

    await chooseFor(bo, NAMES.ann, "Pass my role on");
    await ann.shows("You are now a moderator");
    await bo.button(`Options for ${NAMES.cy}`).waitFor({ state: "detached" });

    const other = await open("ann");
    await chooseOption(ann, "Move to another device");
    await other.shows("Continue on this device?");
    const [room] = await Promise.all([other.accept(), ann.shows("has moved to your other device")]);
    await other.button("Unmute").waitFor();
    await ann.field("Room name or link").fill(room);
    await ann.button("Go").click();
    await ann.button("Turn camera off").click();
    await ann.button("Move here").waitFor();
    await inspect(ann, "move-here");
    await ann.button("Move here").click();
    await Promise.all([other.shows("has moved to your other device"), ann.joined(), ann.button("Unmute").waitFor()]);
    await bo.seesParticipants(NAMES.ann, NAMES.bo, NAMES.cy);
  });

  test("one request starts a conference with several people, and someone offline is rung once free", async () => {
    const [jun] = await Promise.all([open("jun"), phoneThatAnswers("cy")]);
    await jun.addBuddy("mal", NAMES.mal);
    await jun.button("Meet with…").click();
    await choosePeople(jun, "cy", "dee", "mal");
    await inspect(jun, "chooser");
    await jun.button("Invite 3 people").click();
    await jun.seesParticipants(NAMES.jun, NAMES.cy);
    expect(sent(jun, /^> INVITE sip:conference@[^]*recipient-list-invite[^]*sip:cy@[^]*sip:dee@/)).not.toEqual([]);
    await jun.shows(`Invited by ${NAMES.jun}`);
    await jun.sees(NAMES.mal, "Rings when free");
    await rowsOf(jun, "Invited").getByText("Not reachable").waitFor();
    await inspect(jun, "invited");

    await jun.button(`Cancel the invitation to ${NAMES.mal}`, jun.buddy(NAMES.mal)).click();
    await jun.button("Invite when free", jun.buddy(NAMES.mal)).waitFor();
    await jun.button("Invite when free", rowsOf(jun, "Invited")).click();
    await rowsOf(jun, "Invited").getByText("Rings when free").waitFor();
    await phoneThatAnswers("dee");
    await jun.seesParticipants(NAMES.jun, NAMES.cy, NAMES.dee);
    expect(await rowsOf(jun, "Invited").count()).toBe(0);
    await jun.leave();

    const desk = await stage.deskPhone("jun");
    const call = desk.call("standup", { media: NO_MEDIA });
    await jun.shows("You are in standup on another device");
    await inspect(jun, "elsewhere");
    await jun.button("Move here").click();
    await jun.button("Move here", jun.page.locator("form")).click();
    await Promise.all([call.ended, jun.joined()]);
  });

  test.runIf(needsPhones())(
    "baresip, which has no Replaces, is brought from a call into a conference too",
    async () => {
      const [ann, dee] = await Promise.all([
        open("ann"),
        Baresip.start({ user: "dee", port: stage.server.sipPort, tone: TONES[2] }),
        phoneThatAnswers("cy"),
      ]);
      onTestFinished(() => dee.kill());
      await ann.calls.dial("dee");
      await ann.calls.isWith(NAMES.dee);
      await ann.calls.press("Add people");
      await choosePeople(ann, "cy");
      await ann.button("Invite 1 person").click();
      await ann.seesParticipants(NAMES.ann, NAMES.cy, NAMES.dee);
      await ann.hears(dee.tone);
    },
  );

  test("guessing at guest links is slowed with 429", async () => {
    const guess = () => fetch(`${stage.server.url}/api/guest`, { headers: { authorization: "Bearer guess" } });
    const answers = await Promise.all(Array.from({ length: 35 }, guess));
    expect(new Set(answers.map(({ status }) => status))).toEqual(new Set([404, 429]));
    expect(answers.find(({ status }) => status === 429)?.headers.get("retry-after")).toMatch(/^[12]$/);
  });
});
