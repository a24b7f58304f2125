import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { chromium, type Browser, type BrowserContext, type BrowserContextOptions } from "playwright-core";
import { toneWav } from "../phones/wav.ts";
import { isInstalled, pathOf } from "../programs.ts";
import { movingPicture } from "./camera.ts";

export interface ChromiumOptions {
  /** The microphone's tone in hertz. Without one it is silent. */
  readonly tone?: number;
  /** A Y4M or MJPEG file for the camera to play, or false for a machine that has none. */
  readonly camera?: string | false;
  /** Answers every request for a device with no. */
  readonly denyDevices?: boolean;
  readonly args?: readonly string[];
}

export type ProfileOptions = Pick<
  BrowserContextOptions,
  "viewport" | "locale" | "timezoneId" | "colorScheme" | "deviceScaleFactor" | "hasTouch" | "isMobile"
>;

/** The shell is the same engine without the browser's own windows, and takes less CPU. */
export const CHROMIUM = isInstalled("chromium-headless-shell") ? "chromium-headless-shell" : "chromium";

/** Chromium draws its own address bar and buttons with web pages, at half a second of CPU for each profile. */
const OWN_PAGES = "WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,InitialWebUI,WebUIReloadButton";
const FLAGS = [
  "--allow-loopback-in-peer-connection",
  `--disable-features=WebRtcHideLocalIpsWithMdns,SpareRendererForSitePerProcess,PreloadTopChromeWebUI,${OWN_PAGES}`,
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--disable-quic",
  "--disable-gpu",
  "--no-first-run",
  "--no-proxy-server",
];
/** How long any wait on a page lasts. It also suits `expect.poll`, whose own second is too short on a busy machine. */
export const PATIENTLY = { timeout: 20_000 };

/** One browser process. Its fake devices belong to the process, so each tone takes one of these. */
export class Chromium {
  readonly tone: number | undefined;
  readonly #browser: Browser;
  readonly #folder: string;

  static async launch({ tone, camera, denyDevices, args = [] }: ChromiumOptions = {}): Promise<Chromium> {
    const folder = await mkdtemp(join(tmpdir(), "moim-chromium-"));
    const [sound, film] = [join(folder, "microphone.wav"), join(folder, "camera.y4m")];
    await Promise.all([writeFile(sound, toneWav(tone ?? 0, 8000)), writeFile(film, movingPicture((tone ?? 0) / 1000))]);
    const devices = [
      `--use-fake-device-for-media-stream${camera === false ? "=device-count=0" : ""}`,
      `--use-fake-ui-for-media-stream${denyDevices ? "=deny" : ""}`,
      `--use-file-for-fake-audio-capture=${sound}`,
      ...(camera === false ? [] : [`--use-file-for-fake-video-capture=${camera ?? film}`]),
    ];
    const browser = await chromium.launch({
      executablePath: pathOf(CHROMIUM),
      args: [...FLAGS, ...devices, ...args],
    });
    return new Chromium(browser, folder, tone);
  }

  private constructor(browser: Browser, folder: string, tone: number | undefined) {
    this.#browser = browser;
    this.#folder = folder;
    this.tone = tone;
  }

  /** A browser profile with storage of its own. */
  async profile(options: ProfileOptions = {}): Promise<BrowserContext> {
    const defaults = { viewport: { width: 1280, height: 800 }, locale: "en-US" };
    const context = await this.#browser.newContext({
      ...defaults,
      ...options,
      ignoreHTTPSErrors: true,
      reducedMotion: "reduce",
    });
    context.setDefaultTimeout(PATIENTLY.timeout);
    // Noise suppression takes a steady tone for noise, and a ringtone is not the room's sound.
    await context.addInitScript(() => {
      if (!location.protocol.startsWith("http")) return;
      for (const setting of ["moim.cleanSound", "moim.sounds"]) localStorage[setting] ??= "false";
    });
    return context;
  }

  async close(): Promise<void> {
    await this.#browser.close();
    await rm(this.#folder, { recursive: true, force: true });
  }
}
