import type { WebSocketRoute } from "playwright-core";
import { describe, expect, test } from "vitest";
import { NAMES, needsBrowser, PATIENTLY, scenes, type WebClient } from "../support/browser/index.ts";

/** Puts the test between a tab and the server, from the tab's next load on. */
async function intercept(client: WebClient, alter = (message: string) => message) {
  const links: WebSocketRoute[][] = [];
  await client.page.routeWebSocket("**/ws", (toPage) => {
    const toServer = toPage.connectToServer();
    toServer.onMessage((message) => toPage.send(alter(String(message))));
    links.push([toPage, toServer]);
  });
  await client.page.reload();
  await client.connected();
  return { cut: () => Promise.all(links.splice(0).flatMap((ends) => ends.map((end) => end.close()))) };
}

describe.runIf(needsBrowser())("the web client after a fault", () => {
  const scene = scenes();

  test("it republishes, resubscribes and rejoins by itself after the server stops, and after it crashes", async () => {
    const { server, signedIn } = await scene();
    const [ann, bo] = await Promise.all([signedIn("ann"), signedIn("bo")]);
    await ann.addBuddy("bo", NAMES.bo);
    const room = await ann.startConference();
    await bo.join(room);
    await bo.button("Mute").click();

    for (const [how, status] of [
      ["stop", "Busy"],
      ["kill", "Away"],
    ] as const) {
      await server[how]();
      await ann.shows("Connection lost. Reconnecting…");
      await bo.setStatus(status);
      const before = [ann, bo].map(({ sip }) => sip.length);
      await server.serve();
      for (const [index, { sip }] of [ann, bo].entries()) {
        await expect.poll(() => sip.slice(before[index]).join(), PATIENTLY).toContain("Moim-Endpoint");
      }
      expect(await Promise.all([ann.joined(), bo.joined()])).toEqual([room, room]);
      await ann.seesParticipants(NAMES.ann, NAMES.bo);
      await Promise.all([ann.seesVideoOf(NAMES.bo), bo.hears(ann.tone), ann.seesMark(NAMES.bo, "Muted")]);
      await ann.sees(NAMES.bo, "On the phone");
    }
    // What he chose while the server was away shows once he is off the phone.
    await bo.leave();
    await ann.sees(NAMES.bo, "Away");
  });

  test("a call outlives its WebSocket, and a reload leads back into the same conference", async () => {
    const { signedIn } = await scene();
    const [ann, bo] = await Promise.all([signedIn("ann"), signedIn("bo")]);
    const link = await intercept(bo);
    const room = await ann.startConference();
    await ann.page.reload();
    await ann.button("Join now").click();
    expect(await ann.joined()).toBe(room);
    await ann.shows("You are the only one here");

    await bo.join(room);
    await ann.seesParticipants(NAMES.ann, NAMES.bo);
    await link.cut();
    await bo.button("Mute").click();
    await ann.seesMark(NAMES.bo, "Muted");
    await ann.say("still there?");
    await bo.shows("still there?");
    await ann.seesVideoOf(NAMES.bo);
    expect(await ann.chat()).toEqual([`${NAMES.bo} joined`, "You: still there?"]);

    await bo.page.close({ runBeforeUnload: true });
    await ann.seesParticipants(NAMES.ann);
  });

  test("media that cannot reach the server is explained, and trying again replaces the call", async () => {
    const { signedIn } = await scene({ rooms: ["standup"] });
    const ann = await signedIn("ann");
    let isBlocked = true;
    // With every candidate's port moved to one where nothing listens, no packet arrives. The length stays the same.
    const misdirect = (line: string) =>
      line.replace(/ \d+(?= typ )/, (port) => " " + "9".padStart(port.length - 1, "0"));
    await intercept(ann, (message) => (isBlocked ? message.replace(/^a=candidate:.*/gm, misdirect) : message));
    await ann.page.getByRole("link", { name: "standup" }).click();
    await ann.button("Join now").click();
    await ann.shows(/cannot reach the server.*try another network/);

    isBlocked = false;
    await ann.button("Try again").click();
    await ann.joined();
    await ann.shows("You are the only one here");
    expect(await ann.page.getByRole("alert").count()).toBe(0);
  });
});
