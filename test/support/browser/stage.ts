import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { UserAgent, type LocalMedia } from "../../../sip/user-agent/index.ts";
import { DOMAIN, passwordOf, ServerProcess, type ServerOptions } from "../server-process.ts";
import { Chromium, type ProfileOptions } from "./chromium.ts";
import { NAMES } from "./scene.ts";
import { WebClient } from "./web-client.ts";

/** For calls in which nobody listens. */
export const NO_MEDIA: LocalMedia = { address: "127.0.0.1", port: 9, codecs: [{ name: "PCMU", clockRate: 8000 }] };

/** One server and one Chromium for a suite. What a test opens closes with it, but the server keeps what it changed. */
export function sharedStage(options: ServerOptions, tone?: number) {
  let server: ServerProcess;
  let browser: Chromium;
  beforeAll(async () => {
    [server, browser] = await Promise.all([
      ServerProcess.start({ ...options, named: NAMES }),
      Chromium.launch({ tone }),
    ]);
  });
  afterAll(async () => {
    await Promise.all([browser.close(), server.close()]);
    expect(server.output).not.toContain('"level":"error"');
  });

  return {
    get server() {
      return server;
    },

    /** A tab in a profile of its own, not yet signed in. `prepare` comes before its first load. */
    async tab(profile: ProfileOptions = {}, prepare?: (context: Awaited<ReturnType<Chromium["profile"]>>) => unknown) {
      const context = await browser.profile(profile);
      await prepare?.(context);
      const client = await WebClient.open(context, server.url, tone);
      onTestFinished(async () => {
        await context.close();
        expect(client.faults).toEqual([]);
      });
      return client;
    },

    /** Signs in over HTTP, and gives a function that makes requests which must succeed. */
    async api(username: string) {
      let token = "";
      async function request(method: string, path: string, body?: object) {
        const type = body && { "content-type": "application/json" };
        const headers = { connection: "close", authorization: `Bearer ${token}`, ...type };
        const response = await fetch(`${server.url}/api/${path}`, { method, headers, body: JSON.stringify(body) });
        expect(response.ok, `${method} ${path}: ${response.status}`).toBe(true);
        return response.json();
      }
      ({ token } = await request("POST", "session", { username, password: passwordOf(username) }));
      return request;
    },

    /** A registered phone that never publishes. */
    async deskPhone(user: string) {
      const account = { uri: `sip:${user}@${DOMAIN}`, password: passwordOf(user) };
      const phone = await UserAgent.start({ ...account, server: `sip:127.0.0.1:${server.sipPort}`, host: "127.0.0.1" });
      onTestFinished(() => phone.close());
      await phone.register();
      return phone;
    },
  };
}
