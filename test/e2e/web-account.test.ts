import { describe, expect, test } from "vitest";
import { NAMES, needsBrowser, scenes, WebClient } from "../support/browser/index.ts";
import { passwordOf } from "../support/server-process.ts";

describe.runIf(needsBrowser())("signing in to the web client", () => {
  const scene = scenes();

  test("a wrong password is explained, the right one is never stored, and a reload keeps the user signed in", async () => {
    const { tab } = await scene();
    const ann = await tab();
    await ann.submitPassword("ann", "not it");
    expect(await ann.page.getByRole("alert").innerText()).toMatch(/do not match.*ask your administrator/);

    await ann.signIn("ann");
    await ann.page.reload();
    await ann.connected();
    await ann.shows(`Hello, ${NAMES.ann}`);
    const kept = await ann.page.evaluate("JSON.stringify([localStorage, sessionStorage, document.cookie])");
    expect(kept).toContain("moim.token");
    expect(kept).not.toContain(passwordOf("ann"));
  });

  test("a new tab is the last person to sign in, a link makes one tab someone else, and signing out ends the token", async () => {
    const { server, tab, signedIn } = await scene();
    const ann = await signedIn("ann");
    const body = JSON.stringify({ username: "bo", password: passwordOf("bo") });
    const headers = { "Content-Type": "application/json" };
    const response = await fetch(`${server.url}/api/session`, { method: "POST", headers, body });
    const { token } = (await response.json()) as { token: string };

    const bo = await tab({ path: `/#token=${token}` }, ann);
    await bo.shows(`Hello, ${NAMES.bo}`);
    expect(bo.page.url()).toBe(`${server.url}/`);
    await (await tab({}, ann)).shows(`Hello, ${NAMES.ann}`);

    await ann.addBuddy("bo", NAMES.bo);
    await ann.sees(NAMES.bo, "Online");
    await bo.signOut();
    await ann.sees(NAMES.bo, "Offline");
    expect((await fetch(`${server.url}/api/session`, { headers: { Authorization: `Bearer ${token}` } })).status).toBe(
      401,
    );
    await bo.page.reload();
    await bo.button("Sign in").waitFor();
  });

  test("the chosen language and theme apply at once and outlast a reload", async () => {
    const { signedIn } = await scene();
    const ann = await signedIn("ann", { colorScheme: "light" });
    await ann.button("Settings").click();
    await ann.field("Theme").selectOption("Dark");
    await ann.field("Language").selectOption("한국어");
    await ann.button("로그아웃").waitFor();
    await ann.page.reload();
    await ann.button("회의 시작").waitFor();
    const applied = "[document.documentElement.lang, getComputedStyle(document.documentElement).colorScheme]";
    expect(await ann.page.evaluate(applied)).toEqual(["ko", "dark"]);
  });

  test("a tab whose token has ended goes back to the sign-in form and says why", async () => {
    const { server, signedIn } = await scene();
    const ann = await signedIn("ann");
    await server.command("user", "passwd", "ann", "--password", "another one");
    expect(await ann.page.getByRole("alert").innerText()).toContain("You have been signed out");
    await ann.signIn("ann", "another one");
  });

  test("a page that is not a secure context moves to HTTPS before it asks for a password", async () => {
    const { server, launch } = await scene();
    const browser = await launch({ args: ["--host-resolver-rules=MAP moim.test 127.0.0.1"] });
    const ann = await WebClient.open(await browser.profile(), `http://moim.test:${server.httpPort}/join/standup`);
    await ann.field("Password").waitFor();
    expect(ann.page.url()).toBe(`https://moim.test:${server.httpPort}/join/standup`);
    await ann.signIn("ann");
    expect(ann.faults).toEqual([]);
  });
});
