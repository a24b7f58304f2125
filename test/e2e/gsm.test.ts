import { describe, expect, onTestFinished, test } from "vitest";
import { Baresip, needsPhones, TONES, tonesIn } from "../support/phones/index.ts";
import { ServerProcess } from "../support/server-process.ts";

describe.runIf(needsPhones())("with baresip", () => {
  test("a GSM phone and a G.722 phone hear each other in a room", async () => {
    const server = await ServerProcess.start({ users: ["ann", "bo"], rooms: ["standup"] });
    onTestFinished(() => server.close());
    const join = async (user: string, codec: "GSM" | "G722", tone: number) => {
      const phone = await Baresip.start({ user, codec, tone, port: server.sipPort });
      onTestFinished(() => phone.kill());
      await phone.dial("standup");
      return phone;
    };
    const [ann, bo] = await Promise.all([join("ann", "GSM", TONES[0]), join("bo", "G722", TONES[1])]);

    const heard = await Promise.all([ann.hears(bo.tone), bo.hears(ann.tone)]);

    expect(heard.map((recording) => tonesIn(recording))).toEqual([[bo.tone], [ann.tone]]);
  });
});
