import { describe, expect, test } from "vitest";
import { readPidf, statusOf } from "../../sip/index.ts";
import { NAMES, needsBrowser, PATIENTLY, scenes } from "../support/browser/index.ts";
import { SocketClient } from "../support/socket-client.ts";

function statusesIn(bodies: readonly Buffer[]) {
  return bodies.map((body) => readPidf(body)).map((document) => document.ok && statusOf(document.value));
}

describe.runIf(needsBrowser())("the web client's buddy list", () => {
  const scene = scenes();

  test("it suggests from the directory, shows every status live with the available first, and is kept by the server", async () => {
    const { server, signedIn } = await scene();
    const [ann, bo] = await Promise.all([signedIn("ann"), signedIn("bo")]);
    await ann.shows("No buddies yet");
    await ann.field("Add buddy").fill("mull");
    await ann.page.getByRole("option", { name: NAMES.cy }).waitFor();
    await ann.page.keyboard.press("ArrowDown");
    await ann.page.keyboard.press("Enter");
    await ann.addBuddy("bo", NAMES.bo);
    await ann.addBuddy("준호", NAMES.jun);
    await ann.field("Add buddy").fill("nobody");
    await ann.page.keyboard.press("Enter");
    await ann.shows("Nobody here is called “nobody”");

    for (const status of ["Away", "Busy", "Be right back", "At a meal", "On the phone", "Online"]) {
      await bo.setStatus(status);
      await ann.sees(NAMES.bo, status);
    }
    await bo.setStatus("Away", "<i>back</i> at 3 & 회의");
    await (await SocketClient.open("jun", server.sipPort)).publish("online");
    await expect
      .poll(() => ann.buddies(), PATIENTLY)
      .toEqual([
        { name: NAMES.jun, status: "Online" },
        { name: NAMES.bo, status: "Away", note: "<i>back</i> at 3 & 회의" },
        { name: NAMES.cy, status: "Offline" },
      ]);
    await bo.setStatus("Appear offline");
    await ann.sees(NAMES.bo, "Offline");
    expect(await ann.buddies()).toContainEqual({ name: NAMES.bo, status: "Offline" });

    await ann.field("Search").fill("DIAZ");
    await ann.buddy(NAMES.cy).waitFor({ state: "detached" });
    expect(await ann.buddies()).toHaveLength(1);
    await ann.openChat(NAMES.bo);
    await ann.button("Remove buddy").click();
    await ann.shows("None of your buddies matches");

    const elsewhere = await signedIn("ann");
    await elsewhere.sees(NAMES.jun, "Online");
    expect((await elsewhere.buddies()).map(({ name }) => name)).toEqual([NAMES.jun, NAMES.cy]);
  });

  test("a reload keeps the one publication, and all of a user's tabs take the status that one of them sets", async () => {
    const { server, tab, signedIn } = await scene();
    const ann = await signedIn("ann");
    const watch = await (await SocketClient.open("bo", server.sipPort)).subscribe("ann");
    await ann.setStatus("Busy");
    await watch.until(() => statusesIn(watch.bodies).at(-1) === "busy");
    await expect.poll(() => ann.page.evaluate("JSON.stringify(sessionStorage)"), PATIENTLY).toContain("rpid:busy");
    const told = watch.bodies.length;

    await ann.page.reload();
    await ann.setStatus("At a meal");
    await watch.until(() => statusesIn(watch.bodies).at(-1) === "meal");
    expect(statusesIn(watch.bodies.slice(told))).toEqual(["meal"]);
    expect(String(watch.bodies.at(-1)).match(/<contact/g)).toHaveLength(1);

    await (await tab({}, ann)).setStatus("Appear offline");
    await watch.until(() => statusesIn(watch.bodies).at(-1) === "offline");
    await expect.poll(() => ann.field("Status").inputValue(), PATIENTLY).toBe("offline");
  });

  test("one-to-one chat is text both ways, counts what is unread, and says when it was not delivered", async () => {
    const { signedIn } = await scene();
    const [ann, mal] = await Promise.all([signedIn("ann"), signedIn("mal")]);
    const words = '<img src=x onerror="alert(1)"> 안녕 👋';
    await mal.addBuddy("ann", NAMES.ann);
    await mal.say(words, NAMES.ann);
    await ann.page.getByRole("list", { name: "Other conversations" }).getByRole("img", { name: "1 unread" }).waitFor();
    await ann.say("hello", NAMES.mal);
    await mal.shows("hello");
    expect(await ann.chat()).toEqual([`${NAMES.mal}: ${words}`, "You: hello"]);
    expect(await mal.chat()).toEqual([`You: ${words}`, `${NAMES.ann}: hello`]);

    await ann.say("가".repeat(2667), NAMES.mal);
    await ann.shows("This message is too long");
    await ann.addBuddy("cy", NAMES.cy);
    await ann.say("are you there?", NAMES.cy);
    await ann.shows("Not delivered: they are offline.");
    const cy = await signedIn("cy");
    await ann.button("Try again").click();
    await cy.shows("are you there?");
  });

  test("a one-to-one call without audio is refused in a way that leaves the user's phones ringing", async () => {
    const { signedIn } = await scene();
    const [ann, bo] = await Promise.all([signedIn("ann"), signedIn("bo")]);
    // The client itself always offers audio, so Bo's offer is changed on its way out.
    await bo.page.evaluate(`{
      const { send } = WebSocket.prototype;
      WebSocket.prototype.send = function (text) {
        send.call(this, text.startsWith("INVITE") ? text.replace("m=audio", "m=video") : text);
      };
    }`);
    await bo.calls.dial("ann");
    await bo.shows(`Could not reach ${NAMES.ann}: 488`);
    expect(ann.sip.filter((message) => message.startsWith("> SIP/2.0 180"))).toEqual([]);
  });
});
