import type { Locator } from "playwright-core";
import type { WebClient } from "./web-client.ts";

/** Chooses a line of the conference's menu. */
export async function chooseOption(tab: WebClient, option: string): Promise<void> {
  await tab.button("Conference options").click();
  await tab.button(option, dialogOf(tab)).click();
}

/** Chooses a line of a participant's menu. */
export async function chooseFor(tab: WebClient, name: string, option: string): Promise<void> {
  await tab.button(`Options for ${name}`).click();
  await tab.button(option, dialogOf(tab)).click();
}

export async function setLock(tab: WebClient, isLocked: boolean): Promise<void> {
  await tab.button("Conference options").click();
  await tab.page.getByRole("switch").click();
  await tab.page.locator(".locked-mark").waitFor({ state: isLocked ? "visible" : "detached" });
  await tab.page.keyboard.press("Escape");
}

/** Types each name into the open chooser. */
export async function choosePeople(tab: WebClient, ...users: string[]): Promise<void> {
  for (const [count, user] of users.entries()) {
    await tab.field("Name or number").fill(user);
    await tab.field("Name or number").press("Enter");
    await rowsOf(tab, "Chosen").nth(count).waitFor();
  }
}

export async function answerLobby(tab: WebClient, answer: "Admit" | "Deny"): Promise<void> {
  await tab.button(answer, tab.page.getByRole("main")).click();
}

export function dialogOf(tab: WebClient): Locator {
  return tab.page.getByRole("dialog");
}

export function rowsOf(tab: WebClient, list: string): Locator {
  return tab.page.getByRole("list", { name: list, exact: true }).getByRole("listitem");
}
