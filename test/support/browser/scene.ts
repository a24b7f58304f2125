import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { TONES } from "../phones/tones.ts";
import { ServerProcess, type ServerOptions } from "../server-process.ts";
import { Chromium, type ChromiumOptions, type ProfileOptions } from "./chromium.ts";
import { WebClient } from "./web-client.ts";

/** Accounts, with their display names. */
export const NAMES = {
  ann: "Ann Lee",
  bo: "Bo Diaz",
  cy: "Cy Müller",
  dee: "Dee Okafor",
  jun: "김준호",
  mal: '<b>"Mal"</b>: \\',
} as const;
export type User = keyof typeof NAMES;

export interface TabOptions extends ProfileOptions {
  readonly browser?: Chromium;
  readonly path?: string;
}

/** One Chromium for a suite, and a function that gives each test a server of its own and tabs on it. */
export function scenes() {
  let shared: Chromium;
  beforeAll(async () => {
    shared = await Chromium.launch({ tone: TONES[0] });
  });
  afterAll(() => shared.close());

  return async (options: ServerOptions = {}) => {
    const server = await ServerProcess.start({ ...options, named: NAMES });
    const clients: WebClient[] = [];
    const browsers: Chromium[] = [];
    onTestFinished(async () => {
      await Promise.all(clients.map(({ page }) => page.context().close()));
      await Promise.all([server.close(), ...browsers.map((browser) => browser.close())]);
      expect(clients.flatMap(({ faults }) => faults)).toEqual([]);
      expect(server.output).not.toContain('"level":"error"');
    });

    /** A browser with other devices than the suite's. */
    async function launch(devices: ChromiumOptions) {
      const browser = await Chromium.launch(devices);
      browsers.push(browser);
      return browser;
    }
    /** A tab in a new profile, or beside another tab. */
    async function tab({ browser = shared, path = "/", ...profile }: TabOptions = {}, beside?: WebClient) {
      const context = beside?.page.context() ?? (await browser.profile(profile));
      const client = await WebClient.open(context, server.url + path, browser.tone);
      clients.push(client);
      return client;
    }
    async function signedIn(user: User, more: TabOptions = {}) {
      const client = await tab(more);
      await client.signIn(user);
      return client;
    }
    return { server, launch, tab, signedIn };
  };
}
