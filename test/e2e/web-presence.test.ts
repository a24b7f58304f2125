/// <reference lib="dom" />
import type { WebSocketRoute } from "playwright-core";
import { describe, expect, test } from "vitest";
import { readPidf, statusOf } from "../../sip/index.ts";
import type { Call } from "../../sip/user-agent/index.ts";
import { NAMES, needsBrowser, PATIENTLY, type WebClient } from "../support/browser/index.ts";
import { NO_MEDIA, sharedStage } from "../support/browser/stage.ts";
import { SocketClient } from "../support/socket-client.ts";

const CROWD = Array.from({ length: 150 }, (_, index) => `user${index}`);
const ASKERS = ["early", "kim", "lou", "max", "ned"];

const poll = (look: () => unknown) => expect.poll(look, { ...PATIENTLY, interval: 20 });
const focusedRow = ({ page }: WebClient) => page.locator("li:has(:focus) .person-name").innerText();

function sentSubscribes({ sip }: WebClient, event: string) {
  return sip.filter((message) => message.startsWith("> SUBSCRIBE") && message.includes(`\r\nEvent: ${event}\r\n`));
}

describe.runIf(needsBrowser())("presence in the web client", () => {
  const stage = sharedStage({ users: ["lee", ...ASKERS, ...CROWD], rooms: ["standup"] });
  const device = (user: string) => SocketClient.open(user, stage.server.sipPort);

  /** Someone who watches from a phone. */
  async function watcher(user: string, target: string) {
    const watch = await (await device(user)).subscribe(target);
    const seen = () =>
      watch.bodies.map((body) => readPidf(body)).map((read) => (read.ok ? statusOf(read.value) : "pending"));
    return { seen, sees: (state: string) => watch.until(() => (watch.ended ?? seen().at(-1)) === state) };
  }

  test("buddies, rooms and the user's own card follow calls, and a buddy who shares nothing says why", async () => {
    const [asAnn, asCy, asMal] = await Promise.all([stage.api("ann"), stage.api("cy"), stage.api("mal")]);
    await asCy("PATCH", "privacy", { default: "confirm" });
    await asMal("PATCH", "privacy", { default: "block" });
    await asAnn("POST", "buddies", { names: ["bo", "cy", "mal"] });
    const [ann, desk, bo] = await Promise.all([stage.tab(), stage.deskPhone("ann"), stage.deskPhone("bo")]);
    await ann.signIn("ann");
    await ann.sees(NAMES.cy, "Awaiting approval");
    await ann.sees(NAMES.mal, "Request refused");
    await asCy("PUT", "privacy/watchers/ann", { handling: "allow" });
    await ann.sees(NAMES.cy, "Offline");

    await ann.setStatus("Away");
    const card = ann.page.locator(".own-card");
    const ringing = new Promise<Call>((resolve) => bo.once("call", resolve));
    const call = desk.call("bo", { media: NO_MEDIA });
    await ann.sees(NAMES.bo, "Phone ringing");
    await (await ringing).answer(NO_MEDIA);
    await ann.sees(NAMES.bo, "On the phone");
    await card.getByRole("status").getByText("On the phone").waitFor();
    call.hangUp();
    await ann.sees(NAMES.bo, "Online");
    await card.locator(".lamp[data-status=away]").waitFor();
    expect(await card.getByRole("status").textContent()).toBe("");

    // With the count out of reach, only the lamp can tell.
    await ann.page.route("**/api/rooms", (route) => route.abort());
    const room = ann.page.getByRole("link", { name: "standup" });
    const meeting = bo.call("standup", { media: NO_MEDIA });
    await room.getByText("In use").waitFor();
    meeting.hangUp();
    await room.getByText("Empty").waitFor();
  });

  test("Appear offline holds with a desk phone, with no tab, and in a new browser, and other browsers follow", async () => {
    const [first, second, bo] = await Promise.all([stage.tab(), stage.tab(), watcher("bo", "dee")]);
    await Promise.all([stage.deskPhone("dee"), first.signIn("dee")]);
    await bo.sees("online");
    await first.setStatus("Appear offline");
    await bo.sees("offline");
    const told = bo.seen().length;
    await first.signOut();

    await second.page.evaluate(`{
      window.shown = new Set();
      const note = () => shown.add(document.querySelector(".own-card select")?.value).add(document.querySelector(".own-card .lamp")?.dataset.status);
      new MutationObserver(note).observe(document.body, { subtree: true, childList: true, attributes: true });
    }`);
    await Promise.all([second.signIn("dee"), first.signIn("dee")]);
    await second.shows("Everyone sees you as offline");
    expect(await second.page.evaluate("[...shown].filter(Boolean)")).toEqual(["offline"]);

    await first.shows("Everyone sees you as offline");
    await poll(() => second.page.evaluate("JSON.stringify(sessionStorage)")).toContain("etag");
    await first.setStatus("Busy");
    await bo.sees("busy");
    expect(bo.seen().slice(told)).toEqual(["busy"]);
    await poll(() => second.field("Status").inputValue()).not.toBe("offline");
  });

  test("the user is asked about each watcher, and changes any rule from the settings or a buddy's menu", async () => {
    const asJun = await stage.api("jun");
    await asJun("PATCH", "privacy", { default: "confirm" });
    await asJun("PUT", "buddies/kim");
    const fetch = await device("early");
    await fetch.request("SUBSCRIBE", "jun", [
      ["Event", "presence"],
      ["Expires", "0"],
    ]);
    const jun = await stage.tab();
    const { page } = jun;
    await jun.signIn("jun");
    const card = page.getByRole("region", { name: "Requests to see your status" });
    const answer = (user: string, choice: string) =>
      jun.button(choice, card.filter({ hasText: `${user} would like to see your status` })).click();
    await answer("early", "Block");
    const kim = await watcher("kim", "jun");
    await answer("kim", "Allow");
    await kim.sees("online");
    const lou = await watcher("lou", "jun");
    await answer("lou", "Show as offline");
    await lou.sees("offline");

    const [max, ned] = [await watcher("max", "jun"), await watcher("ned", "jun")];
    await jun.button("1 more person is waiting").click();
    await jun.button("Allow all 2").waitFor();
    expect(await jun.accessibilityFindings()).toEqual([]);
    await jun.button("Allow all 2").click();
    await Promise.all([max.sees("online"), ned.sees("online")]);
    const people = page.getByRole("list", { name: "People" }).locator(".person-text");
    await poll(async () => (await people.allInnerTexts()).map((row) => row.replace(/\s+/g, " "))).toEqual([
      "early Not watching now",
      "kim Watching now",
      "lou Watching, and sees you offline",
      "max Watching now",
      "ned Watching now",
    ]);
    await jun.field("Rule for max").selectOption("Block");
    await max.sees("rejected");
    await jun.field("Rule for ned").selectOption("Default (Ask me)");
    await ned.sees("pending");
    await page.getByRole("radio", { name: "Show as offline" }).check();
    await ned.sees("offline");
    await jun.field("Find anyone to set a rule").fill("müll");
    await jun.field(`Rule for ${NAMES.cy}`).selectOption("Allow");
    await poll(() => asJun("GET", "privacy")).toMatchObject({
      watchers: expect.arrayContaining([{ name: "cy", displayName: NAMES.cy, handling: "allow" }]),
    });
    await jun.button("Close", page.locator(".subpage")).click();
    await jun.button("Close").click();

    await jun.buddy("kim").hover();
    await jun.button("More for kim").click();
    // Arrow keys pass over Block, which would end the subscription. Real presses could be far apart on a busy machine.
    await page.locator(":checked:focus").waitFor();
    await page.getByRole("dialog").evaluate((dialog) => {
      for (const input of [...dialog.querySelectorAll("input")].slice(-2).toReversed()) {
        input.dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowUp", bubbles: true }));
        input.click();
      }
    });
    expect(await jun.accessibilityFindings()).toEqual([]);
    await kim.sees("offline");
  });

  test("a long list takes one subscription and few rows, and outlasts a gap, a lost connection and a crash", async () => {
    const [asLee, phone] = await Promise.all([stage.api("lee"), device("user77")]);
    await asLee("POST", "buddies", { names: CROWD });
    const links: WebSocketRoute[] = [];
    const lee = await stage.tab({}, (context) =>
      context.routeWebSocket("**/ws", (toPage) => {
        const toServer = toPage.connectToServer();
        // The first NOTIFY with this note loses its boundary, and so its version is missed.
        let isSpoilt = false;
        toServer.onMessage((message) => {
          const spoils = !isSpoilt && links.length === 2 && String(message).includes("spoilt");
          isSpoilt ||= spoils;
          toPage.send(spoils ? String(message).replace("boundary=", "boundarx=") : message);
        });
        links.push(toPage, toServer);
      }),
    );
    const { page } = lee;
    await lee.signIn("lee");
    await page.locator("[aria-setsize='150']").first().waitFor();
    expect((await lee.buddies()).length).toBeLessThan(40);
    const targets = sentSubscribes(lee, "presence").map((message) => /sip:(\w+)/.exec(message)?.[1]);
    expect(new Set(targets)).toEqual(new Set(["rls", "lee"]));

    await lee.field("Search").press("ArrowDown");
    await page.keyboard.press("End");
    await poll(() => focusedRow(lee)).toBe("user149");
    await page.keyboard.press("ArrowUp");
    await poll(() => focusedRow(lee)).toBe("user148");
    await (await device("user148")).publish("online");
    await poll(() => lee.buddy("user148").getAttribute("aria-posinset")).toBe("1");
    expect(await focusedRow(lee)).toBe("user148");

    await lee.field("Search").fill("user77");
    await phone.publish("away", "spoilt");
    await poll(() => lee.sip.join()).toContain("spoilt");
    await asLee("PUT", "buddies/bo");
    await lee.sees("user77", "Away");
    await lee.field("Search").fill("diaz");
    await lee.buddy(NAMES.bo).waitFor();

    await Promise.all(links.map((end) => end.close()));
    await asLee("DELETE", "buddies/bo");
    await lee.shows("None of your buddies matches");
    await lee.field("Search").fill("user77");
    await stage.server.restart("kill");
    await phone.publish("busy");
    await lee.sees("user77", "Busy");
  });
});
