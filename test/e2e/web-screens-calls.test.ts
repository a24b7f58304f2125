import { describe, test } from "vitest";
import { TEXTS } from "../../client-web/text/index.ts";
import { APPEARANCES, inspector, NAMES, needsBrowser, scenes } from "../support/browser/index.ts";
import { passwordOf } from "../support/server-process.ts";

describe.runIf(needsBrowser())("the web client's screens for calls", () => {
  const scene = scenes();

  test.each(APPEARANCES)("in $language, none has an axe finding or is wider than the window", async (appearance) => {
    const t = TEXTS[appearance.language];
    const { tab, signedIn } = await scene();
    const [ann, bo, jun] = await Promise.all([tab({ locale: appearance.language }), signedIn("bo"), signedIn("jun")]);
    const { page } = ann;
    const inspect = inspector(ann, appearance);
    await ann.field(t.username).fill("ann");
    await ann.field(t.password).fill(passwordOf("ann"));
    await page.keyboard.press("Enter");
    for (const user of ["bo", "cy", "jun"] as const) {
      await ann.field(t.addBuddy).fill(user);
      await page.keyboard.press("Enter");
      await ann.button(t.calls.callPerson(NAMES[user])).waitFor();
    }

    await ann.button(t.calls.makeCall).click();
    await inspect("make-a-call");
    await page.keyboard.press("Escape");
    await ann.button(t.settings).click();
    await inspect("call-settings", () => ann.field(t.calls.ringtone).scrollIntoViewIfNeeded());
    await page.keyboard.press("Escape");
    await page.getByTitle(t.chatWith(NAMES.bo)).click();
    await ann.button(t.calls.capabilities).click();
    await ann.shows(t.calls.capabilitiesHint);
    await inspect("capabilities");
    await page.keyboard.press("Escape");

    await ann.button(t.calls.call).click();
    await ann.field(t.calls.subject).fill("Next quarter’s budget");
    await page.getByText(t.calls.preferences).click();
    await inspect("call-form");
    await ann.field(t.calls.subject).press("Enter");
    await ann.button(t.close).click();
    await ann.shows(t.calls.states.ringing);
    await inspect("calling");
    await bo.calls.answer();
    await page.locator(".call[data-state=connected]").waitFor();

    await jun.calls.dial("ann", { subject: "내일 회의 일정" });
    await ann.calls.card.waitFor();
    await inspect("incoming-call");
    await ann.button(t.calls.answer).click();
    await jun.calls.isWith(NAMES.ann);
    await inspect("two-calls");
    await ann.button(t.calls.transfer).click();
    await inspect("transfer");
  });
});
