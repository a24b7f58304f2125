import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { english } from "../../client-web/admin/text/english.ts";
import { korean } from "../../client-web/admin/text/korean.ts";
import { TEXTS } from "../../client-web/text/index.ts";
import { accessibilityFindings } from "../support/browser/accessibility.ts";
import { Chromium, needsBrowser, PATIENTLY } from "../support/browser/index.ts";
import { lossyCaller } from "../support/rtp-caller.ts";
import { ServerProcess } from "../support/server-process.ts";
import { SocketClient } from "../support/socket-client.ts";

/** With a folder for pictures, every screen is seen in every look. Otherwise the screens take the looks in turn. */
const PICTURES = process.env.MOIM_SCREENSHOTS;
const LOOKS = [
  { colorScheme: "light", width: 1280, height: 800 },
  { colorScheme: "dark", width: 360, height: 740 },
  { colorScheme: "dark", width: 1280, height: 800 },
  { colorScheme: "light", width: 360, height: 740 },
] as const;
const LANGUAGES = PICTURES ? (["en", "ko"] as const) : (["en"] as const);

describe.runIf(needsBrowser())("the admin page", () => {
  test.each(LANGUAGES)("in %s, manages users, devices and rooms, and shows a meeting and its SIP", async (language) => {
    const [t, w] = [TEXTS[language], { en: english, ko: korean }[language]];
    const [server, browser] = await Promise.all([ServerProcess.start({ users: ["ann", "bo"] }), Chromium.launch()]);
    onTestFinished(() => server.close());
    onTestFinished(() => browser.close());
    const page = await (await browser.profile({ locale: language })).newPage();
    const errors: Error[] = [];
    page.on("pageerror", (error) => errors.push(error));

    const button = (name: string) => page.getByRole("button", { name, exact: true });
    const field = (label: string) => page.getByRole("textbox", { name: label, exact: true });
    const shows = (text: string) => page.getByText(text).first().waitFor();
    const open = (section: string) => page.getByRole("navigation").getByRole("link", { name: section }).click();
    async function signIn(name: string, password: string) {
      await field(t.username).fill(name);
      await page.getByLabel(t.password).fill(password);
      await page.keyboard.press("Enter");
    }
    let turn = 0;
    async function inspect(screen: string) {
      for (const { colorScheme, width, height } of PICTURES ? LOOKS : [LOOKS[turn++ % LOOKS.length]]) {
        await page.emulateMedia({ colorScheme });
        await page.setViewportSize({ width, height });
        const name = `admin-${screen}-${language}-${colorScheme}-${width}`;
        if (PICTURES) await page.screenshot({ path: join(PICTURES, `${name}.png`) });
        expect.soft(await accessibilityFindings(page), name).toEqual([]);
        expect.soft(await page.evaluate("document.documentElement.scrollWidth"), name).toBe(width);
      }
    }

    await page.goto(`${server.url}/admin/`);
    await signIn("ann", "pw-ann");
    await shows(w.notAdmin);
    await inspect("turned-away");
    await button(w.otherAccount).click();
    await signIn("admin", (await server.printed(/\b[a-z2-9]{16}\b/))[0]);

    await button(w.addUser).click();
    await field(t.username).fill("ann");
    await field(w.displayName).fill("김준 <b>Jun</b>");
    await page.keyboard.press("Enter");
    await shows('There is already a user called "ann".');
    await inspect("add-user");
    await field(t.username).fill("jun");
    await page.keyboard.press("Enter");
    const jun = await SocketClient.open("jun", server.sipPort, { password: await page.locator("code").innerText() });
    expect((await jun.register()).status).toBe(200);
    if (PICTURES) await inspect("password");
    await button(w.done).click();
    await button(w.changePassword("admin")).click();
    await field(t.password).fill("a new one");
    await page.keyboard.press("Enter");
    await shows(w.deviceCount(1));
    await shows("김준 <b>Jun</b>");
    await inspect("users");

    await (await SocketClient.open("bo", server.sipPort, { protocol: "TCP" })).register();
    await open(w.sections.devices);
    await page
      .getByRole("row", { name: /sip:jun@/ })
      .getByRole("button")
      .click();
    await page.getByRole("radio", { name: w.orders.probation }).check();
    await inspect("device-order");
    await button(w.orders.probation).click();
    await page.getByRole("cell", { name: w.contactStates.probation }).waitFor();
    expect((await jun.register()).status).toBe(403);
    await inspect("devices");

    await open(w.sections.rooms);
    await button(w.addRoom).click();
    await field(w.name).fill("board");
    await field(w.pin).fill("086420");
    await field(w.owners).fill("ann, bo");
    if (PICTURES) await inspect("add-room");
    await page.keyboard.press("Enter");
    await shows("086420");
    await inspect("rooms");

    await page.getByRole("link", { name: w.traceNamed("board") }).click();
    await page.locator(".figure", { hasText: w.live }).waitFor();
    if (PICTURES) await inspect("trace-empty");
    await lossyCaller("ann", server.sipPort, "sip:board@example.test;pin=086420", 4);
    const rungs = page.locator(".rung bdi");
    await expect.poll(() => rungs.allInnerTexts(), PATIENTLY).toContain("200 OK (SDP)");
    await button(w.pause).click();
    await lossyCaller("bo", server.sipPort, "board");
    await page.locator(".figure", { hasText: /\d/ }).waitFor();
    expect(await page.locator(".lifelines bdi").allInnerTexts()).toEqual(["ann"]);
    await button(w.resume).click();
    expect(await page.locator(".lifelines bdi").allInnerTexts()).toEqual(["ann", "bo"]);
    if (PICTURES) await inspect("trace");
    await rungs.nth(2).click();
    await page.keyboard.press("ArrowDown");
    await shows('response="[hidden]"');
    await inspect("trace-message");
    const [download] = await Promise.all([page.waitForEvent("download"), button(w.saveText).click()]);
    const saved = await readFile(await download.path(), "utf8");
    expect(saved).toContain("INVITE sip:board@example.test;pin=[hidden] SIP/2.0");
    expect(saved).not.toContain("086420");

    await open(w.sections.meetings);
    await page
      .getByRole("row", { name: /ann/ })
      .getByText(/^2\d\.\d%$/)
      .first()
      .waitFor();
    await inspect("meetings");

    await button(t.settings).click();
    await page.getByRole("combobox", { name: t.language }).selectOption("ko");
    await page.getByRole("heading", { name: korean.sections.meetings }).waitFor();
    await button(TEXTS.ko.signOut).click();
    await button(TEXTS.ko.signIn).waitFor();
    expect(errors).toEqual([]);
  });
});
