/// <reference lib="dom" />
import type { BrowserContext, Locator, Page } from "playwright-core";
import { tonesIn, type Recording } from "../phones/tones.ts";
import { passwordOf } from "../server-process.ts";
import { accessibilityFindings } from "./accessibility.ts";
import { Calls } from "./calls.ts";
import { Chromium, type ChromiumOptions, type ProfileOptions } from "./chromium.ts";
import { record } from "./hearing.ts";

export interface WebClientOptions extends ChromiumOptions, ProfileOptions {
  /** The server's address. */
  readonly url: string;
  readonly user: string;
}

export interface BuddyRow {
  readonly name: string;
  readonly status: string;
  readonly note?: string;
  /** How an invitation to them is going. */
  readonly progress?: string;
}

export interface Participant {
  readonly name: string;
  /** Among "You", "Ringing…", "Speaking", "Sharing a screen", "On hold", "Muted" and "On a phone". */
  readonly marks: string[];
}

const HEARING_MS = 20_000;

/** One tab of the web client, in English. People are named as the page shows them. */
export class WebClient {
  readonly page: Page;
  readonly url: string;
  readonly tone: number;
  /** Uncaught exceptions, breaches of the Content-Security-Policy and requests to other hosts. */
  readonly faults: string[] = [];
  /** Every SIP message, with "> " before those sent and "< " before those received. */
  readonly sip: string[] = [];
  readonly calls: Calls = new Calls(this);
  user = "";
  #own: Chromium | undefined;

  /** Launches a browser of its own and signs in. */
  static async start({ url, user, tone, camera, denyDevices, args, ...profile }: WebClientOptions): Promise<WebClient> {
    const browser = await Chromium.launch({ tone, camera, denyDevices, args });
    try {
      const client = await WebClient.open(await browser.profile(profile), url, tone);
      client.#own = browser;
      await client.signIn(user);
      return client;
    } catch (error) {
      await browser.close();
      throw error;
    }
  }

  /** Opens a tab at any address of the server, and does not sign in. */
  static async open(profile: BrowserContext, address: string, tone = 0): Promise<WebClient> {
    const client = new WebClient(await profile.newPage(), new URL(address).origin, tone);
    await client.page.goto(address);
    return client;
  }

  private constructor(page: Page, url: string, tone: number) {
    this.page = page;
    this.url = url;
    this.tone = tone;
    page.on("pageerror", (error) => this.faults.push(error.stack ?? error.message));
    page.on("console", (line) => line.text().includes("Content Security Policy") && this.faults.push(line.text()));
    page.on("request", (sent) => new URL(sent.url()).host === new URL(url).host || this.faults.push(sent.url()));
    page.on("websocket", (socket) => {
      socket.on("framesent", ({ payload }) => this.sip.push(`> ${String(payload)}`));
      socket.on("framereceived", ({ payload }) => this.sip.push(`< ${String(payload)}`));
    });
  }

  button(name: string, within: Page | Locator = this.page): Locator {
    return within.getByRole("button", { name, exact: true });
  }

  field(name: string): Locator {
    return this.page.getByLabel(name, { exact: true });
  }

  /** Waits until the text is on the page. */
  async shows(text: string | RegExp): Promise<void> {
    await this.page.getByText(text).filter({ visible: true }).first().waitFor();
  }

  async submitPassword(user: string, password: string): Promise<void> {
    await this.field("Username").fill(user);
    await this.field("Password").fill(password);
    await this.button("Sign in").click();
  }

  /** Resolves once the tab is registered. */
  async signIn(user: string, password = passwordOf(user)): Promise<void> {
    this.user = user;
    await this.submitPassword(user, password);
    await this.connected();
  }

  async connected(): Promise<void> {
    await this.page.locator("[data-line=up]").waitFor();
  }

  async signOut(): Promise<void> {
    await this.button("Settings").click();
    await this.button("Sign out").click();
    await this.button("Sign in").waitFor();
  }

  /** `status` is an option's text, such as "Be right back". */
  async setStatus(status: string, note?: string): Promise<void> {
    await this.field("Status").selectOption({ label: status });
    if (note === undefined) return;
    await this.field("Note").fill(note);
    await this.field("Note").press("Enter");
  }

  /** `name` is what the row will show, if that is not what is typed. */
  async addBuddy(typed: string, name = typed): Promise<void> {
    await this.field("Add buddy").fill(typed);
    await this.field("Add buddy").press("Enter");
    await this.buddy(name).waitFor();
  }

  buddy(name: string): Locator {
    return this.#rows("Buddies").filter({ has: this.page.locator(".person-name").getByText(name, { exact: true }) });
  }

  buddies(): Promise<BuddyRow[]> {
    return this.#rows("Buddies").evaluateAll((rows) =>
      rows.map((row) => {
        const parts = [".person-name", ".person-status", ".person-note", ".progress"];
        const [name = "", status = "", note, progress] = parts.map((part) => row.querySelector(part)?.textContent);
        return { name, status, ...(note ? { note } : {}), ...(progress ? { progress } : {}) };
      }),
    );
  }

  /** Waits until a buddy's row has a status, a note, or the progress of an invitation, such as "Declined". */
  async sees(name: string, text: string): Promise<void> {
    await this.buddy(name).getByText(text, { exact: true }).waitFor();
  }

  /** Gives the room's name. */
  async startConference(): Promise<string> {
    await this.button("Start conference").click();
    return this.joined();
  }

  /** Joins by name, through the device check. */
  async join(room: string, pin?: string): Promise<void> {
    await this.field("Room name or link").fill(room);
    await this.button("Go").click();
    if (pin !== undefined) await this.field("PIN").fill(pin);
    await this.button("Join now").click();
    await this.joined();
  }

  /** Waits until the call is up and its media is connected, and gives the room's name. */
  async joined(): Promise<string> {
    await this.page.locator("[data-phase=joined][data-media=flowing]").waitFor();
    return this.page.evaluate(() => location.pathname.replace("/join/", ""));
  }

  async leave(): Promise<void> {
    await this.button("Leave").click();
    await this.button("Start conference").waitFor();
  }

  async invite(name: string): Promise<void> {
    await this.button("Invite", this.buddy(name)).click();
  }

  async askToJoin(name: string): Promise<void> {
    await this.button("Ask to join", this.buddy(name)).click();
  }

  /** Waits for an invitation, and gives who it says is asking, and to what. */
  async invitation(): Promise<string> {
    const card = this.page.getByRole("alertdialog");
    return `${await card.getByRole("heading").innerText()} ${await card.getByRole("paragraph").first().innerText()}`;
  }

  async accept(): Promise<string> {
    await this.button("Join").click();
    return this.joined();
  }

  async decline(): Promise<void> {
    await this.button("Decline").click();
  }

  participants(): Promise<Participant[]> {
    return this.#rows("Participants").evaluateAll((rows) =>
      rows.map((row) => ({
        name: row.querySelector(".person-name")?.textContent ?? "",
        marks: [...row.querySelectorAll(".tag, [data-mark]")].map((mark) => mark.textContent),
      })),
    );
  }

  /** Waits until exactly these people are in the room, this user included, and nobody is still being rung. */
  async seesParticipants(...names: string[]): Promise<void> {
    const rows = this.#rows("Participants");
    for (const name of names) await this.#participant(name).filter({ hasNotText: "Ringing…" }).first().waitFor();
    await rows.nth(names.length).waitFor({ state: "detached" });
  }

  /** Waits until a participant has a mark, such as "Muted", or until they no longer have it. */
  async seesMark(name: string, mark: string, isSo = true): Promise<void> {
    const shown = this.#participant(name).getByText(mark, { exact: true });
    await shown.waitFor({ state: isSo ? "attached" : "detached" });
  }

  /** Sends to the room, or to a buddy. */
  async say(text: string, to?: string): Promise<void> {
    if (to !== undefined) await this.openChat(to);
    const composer = this.field(to === undefined ? "Message everyone" : `Message ${to}`);
    await composer.fill(text);
    await composer.press("Enter");
  }

  /** A one-to-one chat takes the place of the room's panels until `closeChat`. */
  async openChat(name: string): Promise<void> {
    const opener = this.page.getByTitle(`Chat with ${name}`, { exact: true });
    if ((await opener.getAttribute("aria-expanded")) !== "true") await opener.click();
  }

  async closeChat(): Promise<void> {
    await this.button("Close", this.page.locator(".conversation")).click();
  }

  /** The open chat, as lines like "ann: hello", "You: hello" and "bo joined". */
  chat(): Promise<string[]> {
    return this.page
      .getByRole("log")
      .locator(".message, .movement")
      .evaluateAll((entries) =>
        entries.map((entry) => {
          const [sender, bubble] = [entry.querySelector("bdi"), entry.querySelector(".bubble")];
          return bubble === null ? entry.textContent : `${sender?.textContent}: ${bubble.textContent}`;
        }),
      );
  }

  tile(name: string): Locator {
    return this.page.getByRole("figure", { name, exact: true });
  }

  /** For each other participant's tile, the frames decoded since it last got a picture; 0 if it has none. */
  async decodedFrames(): Promise<Record<string, number>> {
    const counts = await this.page.locator("figure[data-own=false]").evaluateAll((tiles) =>
      tiles.map((tile) => {
        const frames = tile.querySelector("video")?.getVideoPlaybackQuality().totalVideoFrames ?? 0;
        return [tile.ariaLabel ?? "", frames] as const;
      }),
    );
    return Object.fromEntries(counts);
  }

  /** Waits until a tile has shown so many more frames. */
  async seesVideoOf(name: string, frames = 10): Promise<void> {
    const before = (await this.decodedFrames())[name] ?? 0;
    await this.page.waitForFunction(
      ([name, before, frames]) => {
        const tile = [...document.querySelectorAll("figure[data-own=false]")].find((one) => one.ariaLabel === name);
        const now = tile?.querySelector("video")?.getVideoPlaybackQuality().totalVideoFrames ?? 0;
        return now >= (now < before ? 0 : before) + frames;
      },
      [name, before, frames] as const,
      { polling: 50 },
    );
  }

  /** The next seconds of the room's sound, or the call's. */
  listen(seconds = 1): Promise<Recording> {
    return record(this.page, seconds);
  }

  /** Waits until these tones, and none of the other test tones, are heard together. */
  async hears(...tones: number[]): Promise<void> {
    const wanted = tones.toSorted((a, b) => a - b).join();
    const deadline = Date.now() + HEARING_MS;
    for (;;) {
      const recording = await this.listen(0.5);
      // The track ends when a call that was lost is replaced.
      const heard = recording.samples.length < recording.sampleRate / 4 ? "an ended track" : tonesIn(recording).join();
      if (heard === wanted) return;
      if (Date.now() > deadline) throw new Error(`${this.user} hears [${heard}] and not [${wanted}]`);
    }
  }

  accessibilityFindings(): Promise<string[]> {
    return accessibilityFindings(this.page);
  }

  /** Closes the tab, and its browser if it came from `start`. */
  async close(): Promise<void> {
    await (this.#own?.close() ?? this.page.close());
  }

  #rows(list: string): Locator {
    return this.page.getByRole("list", { name: list, exact: true }).getByRole("listitem");
  }

  #participant(name: string): Locator {
    return this.#rows("Participants").filter({ has: this.page.getByText(name, { exact: true }) });
  }
}
