import { describe, expect, onTestFinished, test } from "vitest";
import { Baresip, Linphone, needsPhones, TONES } from "../support/phones/index.ts";
import { ServerProcess } from "../support/server-process.ts";

describe.runIf(needsPhones())("a meeting of real softphones", () => {
  test("goes on through kill -9 and SIGTERM, and ends at SIGINT", async () => {
    const server = await ServerProcess.start({ users: ["ann", "bo", "lin"], rooms: ["standup"] });
    const port = server.sipPort;
    const phones = await Promise.all([
      Baresip.start({ user: "ann", port, tone: TONES[0], srtp: true }),
      Baresip.start({ user: "bo", port, tone: TONES[1], transport: "tcp" }),
      Linphone.start({ user: "lin", port, tone: TONES[2] }),
    ]);
    onTestFinished(async () => {
      await Promise.all([server.close(), ...phones.map((phone) => phone.kill())]);
    });
    const [ann, bo, lin] = phones;
    await Promise.all(phones.map((phone) => phone.dial("standup")));
    const allHear = () =>
      Promise.all([ann.hears(bo.tone, lin.tone), bo.hears(ann.tone, lin.tone), lin.hears(ann.tone, bo.tone)]);
    // baresip 1.0 follows a new SSRC only once its jitter buffer has begun to play.
    await allHear();

    for (const how of ["kill", "stop"] as const) {
      await server.restart(how);
      await allHear();
    }
    await lin.hold();
    await lin.resume();
    await lin.hears(ann.tone);

    process.kill(server.pid!, "SIGINT");
    await Promise.all([ann.idle(), lin.idle()]);
    expect(server.output).not.toContain('"level":"error"');
  });
});
