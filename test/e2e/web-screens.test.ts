import { describe, expect, test } from "vitest";
import { TEXTS } from "../../client-web/text/index.ts";
import { APPEARANCES, inspector, NAMES, needsBrowser, scenes, type WebClient } from "../support/browser/index.ts";
import { passwordOf } from "../support/server-process.ts";
import { SocketClient } from "../support/socket-client.ts";

describe.runIf(needsBrowser())("the web client's screens", () => {
  const scene = scenes();

  test.each(APPEARANCES)("in $language, none has an axe finding or is wider than the window", async (appearance) => {
    const { language } = appearance;
    const t = TEXTS[language];
    const { server, tab, signedIn } = await scene({ rooms: ["standup", { name: "board", pin: "0042" }] });
    const [ann, bo] = await Promise.all([tab({ locale: language }), signedIn("bo")]);
    const { page } = ann;

    const inspect = inspector(ann, appearance);
    const turnTo = (section: string) => () => page.getByRole("navigation").getByText(section).click();

    await ann.field(t.username).fill("ann");
    await ann.field(t.password).fill("not it");
    await page.keyboard.press("Enter");
    await ann.shows(t.wrongPassword);
    await inspect("sign-in");
    await ann.field(t.password).fill(passwordOf("ann"));
    await page.keyboard.press("Enter");
    await ann.shows(t.noBuddies);
    await inspect("home");

    await (await SocketClient.open("jun", server.sipPort)).publish("meal", "1시에 돌아옵니다");
    await (await SocketClient.open("dee", server.sipPort)).publish("busy", "Writing the quarterly report until five");
    for (const user of ["bo", "cy", "dee", "jun"] as const) {
      await ann.field(t.addBuddy).fill(user);
      await page.keyboard.press("Enter");
      await ann.shows(NAMES[user]);
    }
    await bo.addBuddy("ann", NAMES.ann);
    await bo.say("Do you have five minutes?", NAMES.ann);
    await inspect("buddies", async () => {
      await turnTo(t.buddies)();
      await ann.field(t.addBuddy).fill("m");
      await page.getByRole("option", { name: "Mal" }).waitFor();
    });
    await ann.field(t.addBuddy).press("Escape");

    await page.getByTitle(t.chatWith(NAMES.bo)).click();
    await ann.field(t.messageTo(NAMES.bo)).fill("Yes, ring me.");
    await page.keyboard.press("Enter");
    await bo.shows("Yes, ring me.");
    await inspect("chat");
    await page.keyboard.press("Escape");
    await ann.button(t.settings).click();
    await inspect("settings");
    await page.keyboard.press("Escape");

    await page.getByRole("link", { name: "board" }).click();
    await page.locator("video").waitFor();
    await inspect("device-check", turnTo(t.meet));
    await ann.button(t.back).click();

    await bo.closeChat();
    await bo.startConference();
    await bo.askToJoin(NAMES.ann);
    await page.getByRole("alertdialog").waitFor();
    await inspect("invitation");
    await ann.button(t.join).click();
    await ann.seesVideoOf(NAMES.bo);
    await bo.say("The agenda is in the usual place.");
    await ann.shows("The agenda");
    await inspect("meeting-panels");
    await ann.button(t.people).click();
    await ann.button(t.chat).click();
    await bo.button("Turn camera off").click();
    await inspect("meeting");
  });

  test("the keyboard alone signs in, starts a conference, declines an invitation and leaves", async () => {
    const { tab, signedIn } = await scene();
    const [ann, bo] = await Promise.all([tab(), signedIn("bo")]);
    const { keyboard } = ann.page;
    await ann.page.locator("input:focus").waitFor();
    await keyboard.type("ann");
    await keyboard.press("Tab");
    await keyboard.type(`${passwordOf("ann")}\n`);
    await ann.connected();
    await tabTo(ann, "Start conference");
    await keyboard.press("Enter");
    await ann.joined();

    await bo.addBuddy("ann", NAMES.ann);
    await bo.invite(NAMES.ann);
    await ann.page.locator("[role=alertdialog]:focus").waitFor();
    await tabTo(ann, "Decline");
    await keyboard.press("Enter");
    await bo.sees(NAMES.ann, "Declined");
    await tabTo(ann, "Leave");
    await keyboard.press("Enter");
    await ann.button("Start conference").waitFor();
    expect(new URL(ann.page.url()).pathname).toBe("/");
  });
});

async function tabTo(client: WebClient, button: string) {
  const focused = client.button(button).and(client.page.locator(":focus"));
  for (let presses = 0; (await focused.count()) === 0; presses++) {
    if (presses === 40) throw new Error(`Tab does not reach ${button}`);
    await client.page.keyboard.press("Tab");
  }
}
