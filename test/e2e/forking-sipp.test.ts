import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { freePort } from "../support/free-port.ts";
import { needsIsolation } from "../support/isolation.ts";
import { needs } from "../support/programs.ts";
import { ServerProcess } from "../support/server-process.ts";
import { caller, phone, register, request, response } from "../support/sipp-steps.ts";
import { Sipp, type Steps } from "../support/sipp.ts";

const RINGS = phone.reply(180, "Ringing");
const ANSWERS = [phone.reply(200, "OK"), phone.hungUpOn];
const STOPS_RINGING = [phone.cancelled, phone.reply(487, "Request Terminated"), request("ACK")];

const finished = (...parties: Sipp[]) => Promise.all(parties.map((party) => party.finished()));

// Each race is settled by a message or a cue, and never by a pause.
describe.runIf(needs("sipp") && needsIsolation())("with SIPp as caller and phones", () => {
  let server: ServerProcess;
  beforeAll(async () => {
    server = await ServerProcess.start({ users: ["ann", "bo", "cy", "dee", "eli", "fay"] });
  });
  afterAll(async () => {
    await server.close();
    expect(server.output).not.toContain('"level":"error"');
  });

  /** Registers a phone, which takes these steps once it has an INVITE. */
  async function phoneOf(user: string, steps: Steps, q = 1) {
    const options = { serverPort: server.sipPort, port: await freePort(), user, callee: user };
    await new Sipp({ ...options, steps: register(user, q) }).finished();
    return new Sipp({ ...options, steps: [phone.invited, steps] }).listening();
  }

  async function call(callee: string, steps: Steps) {
    const options = { serverPort: server.sipPort, port: await freePort(), user: "ann", callee };
    return new Sipp({ ...options, steps: [caller.invite("ann"), steps] });
  }

  test("two phones answer at once, and the caller gets both 200s and can end both calls", async () => {
    const phones = [await phoneOf("bo", [phone.cued, ANSWERS]), await phoneOf("bo", [phone.cued, ANSWERS])];
    const ann = await call("bo", [caller.answered(1), caller.answered(2), caller.hangUp(1), caller.hangUp(2)]);
    await Promise.all(phones.map((one) => one.hears("INVITE")));
    await Promise.all(phones.map((one) => one.cue()));
    await finished(ann, ...phones);

    expect(ann.heard).toEqual(["200 INVITE", "200 INVITE", "200 BYE", "200 BYE"]);
    for (const { heard } of phones) expect(heard).toEqual(["INVITE", "ACK", "BYE"]);
  });

  test("a 200 that crosses the CANCEL reaches the caller, who gets no 487", async () => {
    const cy = await phoneOf("cy", [RINGS, phone.cancelled, ANSWERS]);
    const ann = await call("cy", [response(180), caller.cancel, caller.answered(1), caller.hangUp(1)]);
    await finished(ann, cy);

    expect(ann.heard).toEqual(["180 INVITE", "200 CANCEL", "200 INVITE", "200 BYE"]);
    expect(cy.heard).toEqual(["INVITE", "CANCEL", "ACK", "BYE"]);
  });

  test("a CANCEL before any provisional response is held until one comes, and the caller gets one 487", async () => {
    const dee = await phoneOf("dee", [phone.cued, RINGS, STOPS_RINGING]);
    const ann = await call("dee", [response(100), caller.cancel, caller.refused(487)]);
    await ann.hears("200 CANCEL");
    await dee.cue();
    await finished(ann, dee);

    expect(dee.messages.map(({ kind }) => kind)).toEqual([
      "INVITE",
      "180 INVITE",
      "CANCEL",
      "200 CANCEL",
      "487 INVITE",
      "ACK",
    ]);
    expect(ann.heard.filter((kind) => kind !== "180 INVITE")).toEqual(["200 CANCEL", "487 INVITE"]);
  });

  test("a 603 stops the phone that is ringing, and is what the caller gets", async () => {
    const ringing = await phoneOf("eli", [RINGS, STOPS_RINGING]);
    const declining = await phoneOf("eli", [phone.cued, phone.reply(603, "Decline"), request("ACK")]);
    const ann = await call("eli", caller.refused(603));
    await ann.hears("180 INVITE");
    await declining.cue();
    await finished(ann, ringing, declining);

    expect(ann.heard).toEqual(["180 INVITE", "603 INVITE"]);
    expect((await ringing.hears("CANCEL")).text).toContain("Reason: SIP;cause=603");
    expect(declining.heard).toEqual(["INVITE", "ACK"]);
  });

  test("phones ring in the order of their q, each when the one before is busy", async () => {
    const busy = [RINGS, phone.cued, phone.reply(486, "Busy Here"), request("ACK")];
    const second = await phoneOf("fay", busy, 0.5);
    const first = await phoneOf("fay", busy, 0.9);
    const third = await phoneOf("fay", ANSWERS, 0.1);
    const ann = await call("fay", [caller.answered(1), caller.hangUp(1)]);
    await ann.hears("180 INVITE");
    expect([first.heard, second.heard, third.heard]).toEqual([["INVITE"], [], []]);
    await first.cue();
    await ann.hears("180 INVITE", 2);
    expect([second.heard, third.heard]).toEqual([["INVITE"], []]);
    await second.cue();
    await finished(ann, first, second, third);

    expect(ann.heard).toEqual(["180 INVITE", "180 INVITE", "200 INVITE", "200 BYE"]);
  });
});
