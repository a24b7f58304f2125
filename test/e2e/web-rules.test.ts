import { join } from "node:path";
import type { Locator } from "playwright-core";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { TEXTS, type Text } from "../../client-web/text/index.ts";
import { Chromium, needsBrowser, PATIENTLY, WebClient, type ProfileOptions } from "../support/browser/index.ts";
import { passwordOf, ServerProcess } from "../support/server-process.ts";
import { TONES } from "../support/phones/tones.ts";
import { SocketClient } from "../support/socket-client.ts";

const SIZES = { desktop: { width: 1280, height: 800 }, phone: { width: 360, height: 740 } };
const PICTURES = process.env.MOIM_SCREENSHOTS;
const BY_HAND = `<cpl>\n  <!-- <b>mine</b> -->\n  <incoming>\n    <reject status="busy"/>\n  </incoming>\n</cpl>\n`;
const { rules: en } = TEXTS.en;

async function open(client: WebClient, title: string, t: Text = TEXTS.en) {
  if (!(await client.page.getByRole("dialog").first().isVisible())) await client.button(t.settings).click();
  await client.page.getByRole("button", { name: title }).click();
  return client.page.getByRole("dialog", { name: title });
}

const field = (within: Locator, name: string) => within.getByLabel(name, { exact: true });
const group = (within: Locator, name: string) => within.getByRole("group", { name, exact: true });

async function addRule(sheet: Locator, number: number, condition: string, action: string, t = en) {
  await sheet.getByRole("button", { name: t.add }).click();
  const card = group(sheet, t.rule(number));
  await field(card, t.when).selectOption(condition);
  await field(card, t.action).selectOption(action);
  return card;
}

/** The script as another client of the same account reads and writes it. */
async function scriptOf(server: ServerProcess, user: string) {
  const send = async (method: string, path: string, token?: string, body?: object) => {
    const headers = { connection: "close", authorization: `Bearer ${token}`, "content-type": "application/json" };
    const response = await fetch(`${server.url}/api/${path}`, {
      method,
      headers,
      ...(body && { body: JSON.stringify(body) }),
    });
    return response.json();
  };
  const { token } = await send("POST", "session", undefined, { username: user, password: passwordOf(user) });
  return {
    read: async () => (await send("GET", "script", token)).script,
    write: (script: string) => send("PUT", "script", token, { script }),
  };
}

describe.runIf(needsBrowser())("devices and call rules in the web client", () => {
  let server: ServerProcess;
  let browser: Chromium;
  // Each test has an account of its own, so one server does for all.
  beforeAll(async () => {
    const users = ["ann", "bo", "cy", "dee", "eli", "fay", "jun"];
    [server, browser] = await Promise.all([ServerProcess.start({ users }), Chromium.launch({ tone: TONES[0] })]);
  });
  afterAll(() => Promise.all([browser.close(), server.close()]));

  async function signedIn(user: string, profile: ProfileOptions = {}, t: Text = TEXTS.en) {
    const client = await WebClient.open(await browser.profile(profile), server.url);
    onTestFinished(async () => {
      await client.page.context().close();
      expect(client.faults).toEqual([]);
      expect(server.output).not.toContain('"level":"error"');
    });
    await client.field(t.username).fill(user);
    await client.field(t.password).fill(passwordOf(user));
    await client.page.keyboard.press("Enter");
    await client.connected();
    return client;
  }

  test("the device list follows registrations, sets a phone's priority, removes it, and leaves a call in reach", async () => {
    const ann = await signedIn("ann");
    const sheet = await open(ann, "My devices");
    const names = () => sheet.locator(".person-name").allInnerTexts();
    await expect.poll(names, PATIENTLY).toEqual(["This tab"]);
    const phone = await SocketClient.open("ann", server.sipPort);
    await phone.register();
    const row = sheet.getByRole("listitem").filter({ hasText: "Phone" });
    await row.getByText("Rings first").waitFor();

    await row.getByRole("combobox").selectOption({ label: "Low" });
    await row.getByText("Rings in turn 2").waitFor();
    await phone.register();
    expect(String((await phone.subscribe("ann", "reg")).bodies[0])).toContain('q="0.1"');

    await row.getByRole("button", { name: /^Remove Phone/ }).click();
    await ann.button("Remove").click();
    await expect.poll(names, PATIENTLY).toEqual(["This tab"]);
    const call = (await SocketClient.open("bo", server.sipPort)).request("INVITE", "ann");
    await ann.button("Decline", sheet).click();
    expect((await call).status).toBe(603);
    await ann.page.keyboard.press("Escape");
    await expect.poll(() => ann.sip.join(), PATIENTLY).toMatch(/Event: reg\r\nSubscription-State: terminated/);
    expect(await ann.page.locator(":focus").innerText()).toContain("My devices");
  });

  test("rules are checked, saved, obeyed, shown again after a reload, and removed", async () => {
    const dee = await signedIn("dee", { timezoneId: "Asia/Seoul" });
    const [bo, cy] = await Promise.all(["bo", "cy"].map((user) => SocketClient.open(user, server.sipPort)));
    await cy!.register();
    const sheet = await open(dee, en.title);
    const hours = await addRule(sheet, 1, "outside", "forward");
    await field(hours, en.forwardTo).fill("010-5555-0100");
    await field(await addRule(sheet, 2, "subject", "reject"), en.words).fill('<"R&D">');
    await dee.button(en.moveUp).click();
    const [first, second] = [group(sheet, en.rule(1)), group(sheet, en.rule(2))];

    await dee.button(en.save).click();
    await dee.shows(en.faults.outside);
    await field(second, en.forwardTo).and(sheet.locator(":focus")).fill("zed");
    await dee.button(en.save).click();
    await dee.shows(en.faults.stranger("zed"));
    await field(second, en.forwardTo).fill("Cy");
    await dee.button(en.save).click();
    await sheet.getByText(en.progress.saved, { exact: true }).waitFor();
    expect((await bo!.request("INVITE", "dee", [["Subject", 'For <"r&d">']])).status).toBe(603);
    expect(await server.command("route", "bo", "dee", "--at", "2030-01-07T18:30:00+09:00")).toContain("Rings sip:cy@");

    await dee.page.reload();
    await open(dee, en.title);
    expect(await field(first, en.words).inputValue()).toBe('<"R&D">');
    expect(await field(second, en.forwardTo).inputValue()).toBe("cy");
    await second.getByText(en.zone("Asia/Seoul")).waitFor();
    for (const card of [second, first]) await dee.button(en.remove, card).click();
    await dee.button(en.save).click();
    await sheet.getByText(en.progress.saved, { exact: true }).waitFor();
    expect(await (await scriptOf(server, "dee")).read()).toBeNull();
  });

  test("a script from elsewhere is shown, and is replaced only when the user says so", async () => {
    const [eli, script] = await Promise.all([signedIn("eli"), scriptOf(server, "eli")]);
    await script.write(BY_HAND);
    const sheet = await open(eli, en.title);
    expect(await field(sheet, en.script).inputValue()).toBe(BY_HAND);
    await eli.button(en.obstacles.foreign.replace).click();
    await field(sheet, en.blocked).fill("1900*");
    await eli.button("Close", sheet).click();
    await eli.page.getByRole("button", { name: en.unsaved }).click();
    expect(await script.read()).toBe(BY_HAND);

    const newer = BY_HAND.replace("busy", "reject");
    await script.write(newer);
    await eli.button(en.saveOver).click();
    await eli.shows(en.obstacles.changed.title);
    expect([await field(sheet, en.script).inputValue(), await script.read()]).toEqual([newer, newer]);
    await eli.button(en.obstacles.changed.replace).click();
    await sheet.getByText(en.progress.saved, { exact: true }).waitFor();
    expect(await script.read()).toContain('subdomain-of="1900"');
  });

  test.each([
    {
      language: "en",
      user: "fay",
      looks: [
        ["light", "desktop"],
        ["dark", "phone"],
      ],
    },
    {
      language: "ko",
      user: "jun",
      looks: [
        ["dark", "desktop"],
        ["light", "phone"],
      ],
    },
  ] as const)("in $language, no screen has an axe finding or scrolls sideways", async ({ language, user, looks }) => {
    const t = TEXTS[language];
    const { rules } = t;
    await (await scriptOf(server, user)).write(BY_HAND);
    const phone = await SocketClient.open(user, server.sipPort);
    // The tab has to come online although its own 200 lists a tel: contact.
    const contacts =
      '<sip:desk@192.0.2.20:5060;transport=tcp>;q=0.7;description="Desk phone", <tel:+82-10-5555-0100>;q=0.1';
    await phone.request("REGISTER", user, [["Contact", contacts]]);
    const client = await signedIn(user, { locale: language, timezoneId: "Asia/Seoul" }, t);
    const { page } = client;
    async function inspect(screen: string, shown?: Locator) {
      for (const [colorScheme, size] of looks) {
        await page.emulateMedia({ colorScheme });
        await page.setViewportSize(SIZES[size]);
        await shown?.scrollIntoViewIfNeeded();
        const name = `${screen}-${language}-${colorScheme}-${size}`;
        if (PICTURES) await page.screenshot({ path: join(PICTURES, `${name}.png`) });
        expect.soft(await client.accessibilityFindings(), name).toEqual([]);
        expect
          .soft(await page.locator(".subpage-body").evaluate((body) => body.scrollWidth - body.clientWidth), name)
          .toBe(0);
      }
    }

    await open(client, t.myDevices.title, t);
    await client.button(t.myDevices.removeDevice("Desk phone desk@192.0.2.20:5060")).click();
    await inspect("devices");
    await page.keyboard.press("Escape");

    const sheet = await open(client, rules.title, t);
    await field(sheet, rules.script).waitFor();
    await inspect("rules-script");
    await client.button(rules.obstacles.foreign.replace).click();
    const callers = await addRule(sheet, 1, "caller", "reject", rules);
    await field(callers, rules.callers).fill("mal, 1900*, @anonymous.invalid");
    const hours = await addRule(sheet, 2, "outside", "forward", rules);
    await field(hours, rules.forwardTo).fill("bo");
    await inspect("rules", hours);
    await sheet.getByRole("switch", { name: rules.busy }).check();
    await sheet.getByRole("switch", { name: rules.noAnswer }).check();
    await field(group(sheet, rules.busy), rules.forwardTo).fill("cy");
    await client.button(rules.saveOver).click();
    await sheet.locator("[aria-invalid=true]:focus").waitFor();
    await inspect("rules-faults", field(sheet, rules.blocked));
  });
});
