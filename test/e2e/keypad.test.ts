import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { Exchange, Phone, uriOf } from "../endurance/client/phone.ts";
import { SDP, Voice } from "../endurance/client/voice.ts";
import { ServerProcess } from "../support/server-process.ts";

const SOON = { timeout: 15_000 };
let server: ServerProcess;

beforeAll(async () => {
  server = await ServerProcess.start({ users: ["ann", "bo", "cy"] });
  await server.command("room", "add", "board", "--pin", "007", "--owner", "ann");
});
afterAll(() => server.close());

/** Sends no sound, so that all it hears is prompts and tones. */
async function dial(user: string) {
  const [phone, voice] = [await Phone.open(server, user, "UDP"), await Voice.open()];
  onTestFinished(() => (phone.close(), voice.close()));
  const call = new Exchange(phone, "board");
  const farewell = new Promise<string>((resolve) => {
    phone.handlers.set(call.callId, (request, respond) => {
      respond(200);
      if (request.method === "BYE") resolve(request.get("reason"));
    });
  });
  await call.send("INVITE", SDP, voice.sdp);

  async function type(keys: string) {
    for (const key of keys) {
      await call.send("INFO", { "Content-Type": "application/dtmf-relay" }, `Signal=${key}\r\nDuration=100\r\n`);
    }
  }
  /** How many of the next packets hold sound. */
  async function listen(packets: number) {
    const [until, before] = [voice.packets + packets, voice.audible];
    await expect.poll(() => voice.packets, SOON).toBeGreaterThanOrEqual(until);
    return voice.audible - before;
  }
  const hearsSomething = (since = voice.audible) => expect.poll(() => voice.audible, SOON).toBeGreaterThan(since);
  const remove = async (target: string) =>
    (await call.send("REFER", { "Refer-To": `<${uriOf(target)};method=BYE>` }))?.status;
  return { voice, farewell, type, listen, hearsSomething, remove };
}

test("keys by INFO cut the prompt short and admit, tones mark comings and goings, and only a moderator's REFER removes", async () => {
  const [ann, bo] = [await dial("ann"), await dial("bo")];
  await bo.hearsSomething();
  await bo.type("0");
  await bo.listen(10);
  expect(await bo.listen(25)).toBe(0);

  const beforeArrival = ann.voice.audible;
  await bo.type("07#");
  await ann.hearsSomething(beforeArrival);
  await expect.poll(() => ann.listen(25), SOON).toBe(0);

  const beforeDeparture = ann.voice.audible;
  expect([await bo.remove("ann"), await ann.remove("bo")]).toEqual([403, 200]);
  expect(await bo.farewell).toContain("Removed by a moderator");
  await ann.hearsSomething(beforeDeparture);
});

test("the third wrong PIN ends the call, and one without its leading zeros is wrong", async () => {
  const cy = await dial("cy");
  await cy.type("7#07#0007#");
  expect(await cy.farewell).toMatch(/PIN/);
});
