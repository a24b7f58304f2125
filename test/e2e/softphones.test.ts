import { describe, expect, onTestFinished, test } from "vitest";
import {
  Baresip,
  Linphone,
  needsPhones,
  TONES,
  tonesIn,
  type Phone,
  type PhoneOptions,
} from "../support/phones/index.ts";
import { ServerProcess, type ServerOptions } from "../support/server-process.ts";
import { SocketClient } from "../support/socket-client.ts";
import { conferenceStates, rosterLine } from "../support/virtual/watch.ts";

const USERS = ["ann", "bo", "lin", "dee", "watcher"];

async function scene(options: ServerOptions = {}) {
  const server = await ServerProcess.start({ users: USERS, rooms: ["standup"], ...options });
  const phones: Phone[] = [];
  onTestFinished(async () => {
    await Promise.all(phones.map((phone) => phone.kill()));
    await server.close();
    expect(server.output).not.toContain('"level":"error"');
  });
  const starter =
    <P extends Phone>(start: (options: PhoneOptions) => Promise<P>) =>
    async (user: string, more: Partial<PhoneOptions> = {}) => {
      const port = more.transport === "tls" ? server.tlsPort : server.sipPort;
      const phone = await start({ user, port, tone: TONES[USERS.indexOf(user)], ...more });
      phones.push(phone);
      return phone;
    };
  return { server, baresip: starter((one) => Baresip.start(one)), linphone: starter((one) => Linphone.start(one)) };
}

/** Each phone hears all the others, and in those same seconds not itself. */
async function expectToHearOnlyOthers(...phones: Phone[]) {
  await Promise.all(
    phones.map(async (phone) => {
      const others = phones.filter((other) => other !== phone).map(({ tone }) => tone);
      await phone.hears(...others);
      expect(tonesIn(await phone.listen(2)), phone.user).toEqual(others.toSorted((a, b) => a - b));
    }),
  );
}

describe.runIf(needsPhones())("with real softphones", () => {
  test("two baresips and a linphone see each other, meet, and invite a fourth, while a subscriber watches", async () => {
    const { server, baresip, linphone } = await scene();
    const ann = await baresip("ann", { codec: "opus", buddies: ["bo", "lin"] });
    await ann.sees("bo", "offline");
    const bo = await baresip("bo", { codec: "G722", transport: "tcp", buddies: ["ann", "lin"] });
    const lin = await linphone("lin", { codec: "PCMU", buddies: ["ann", "bo"] });
    await Promise.all([
      ann.sees("bo", "online"),
      ann.sees("lin", "online"),
      bo.sees("lin", "online"),
      lin.sees("ann", "online"),
    ]);
    await ann.setStatus("offline");
    await Promise.all([bo.sees("ann", "offline"), lin.sees("ann", "offline")]);
    await ann.setStatus("online");
    await bo.setStatus("offline");
    await Promise.all([
      bo.sees("ann", "online"),
      lin.sees("ann", "online"),
      ann.sees("bo", "offline"),
      lin.sees("bo", "offline"),
    ]);

    const watcher = await SocketClient.open("watcher", server.sipPort);
    const roster = await watcher.subscribe("standup", "conference");
    for (const phone of [ann, bo, lin]) await phone.dial("standup");
    await expectToHearOnlyOthers(ann, bo, lin);

    const dee = await baresip("dee", { codec: "PCMA" });
    const refer = await watcher.refer("standup", "dee");
    await refer.until(() => refer.ended);
    expect(refer.bodies.at(-1)?.toString()).toBe("SIP/2.0 200 OK\r\n");
    // A room mixes its three loudest talkers, so one of the four must go before all can be heard.
    await bo.hangUp();
    await expectToHearOnlyOthers(ann, lin, dee);

    for (const phone of [ann, lin, dee]) await phone.hangUp();
    await roster.until(() => conferenceStates(roster.bodies).at(-1)?.users.length === 0);
    const states = conferenceStates(roster.bodies);
    const seen = new Set(states.flatMap((state) => rosterLine(state).split(", ")));
    for (const user of ["ann", "bo", "lin", "dee"]) {
      expect([...seen]).toEqual(expect.arrayContaining([`${user} connected`, `${user} disconnected`]));
      const endpoints = states.flatMap(
        ({ users }) => users.find(({ entity }) => entity.includes(user))?.endpoints ?? [],
      );
      expect(endpoints.some(({ media }) => media?.[0]?.srcId !== undefined)).toBe(true);
    }

    await lin.setStatus("offline");
    await ann.sees("lin", "offline");
  });

  test("each of the six statuses shows on both phones as nearly as they can show it", async () => {
    const { server, baresip, linphone } = await scene();
    const [ann, lin] = [await baresip("ann", { buddies: ["bo"] }), await linphone("lin", { buddies: ["bo"] })];
    const bo = await SocketClient.open("bo", server.sipPort);
    for (const [status, onBaresip, onLinphone] of [
      ["online", "online", "online"],
      ["busy", "busy", "busy"],
      ["away", "offline", "away"],
      ["on-the-phone", "busy", "on-the-phone"],
      ["be-right-back", "offline", "away"],
      ["meal", "online", "meal"],
    ] as const) {
      await bo.publish(status);
      await Promise.all([ann.sees("bo", onBaresip), lin.sees("bo", onLinphone)]);
    }
  });

  test("phones that insist on SRTP dial in over TLS and are dialled out to", async () => {
    const { baresip, linphone } = await scene({ tls: true });
    const secure = { transport: "tls", srtp: true } as const;
    const ann = await baresip("ann", { ...secure, codec: "opus" });
    const bo = await baresip("bo", secure);
    const lin = await linphone("lin", { ...secure, codec: "opus" });
    await Promise.all([ann.dial("standup"), bo.dial("standup")]);
    expect(await bo.refer("lin")).toBe(200);
    await expectToHearOnlyOthers(ann, lin);
  });

  test("linphone subscribes to the room that it is in, holds, resumes and is refreshed", async () => {
    const { baresip, linphone } = await scene({ args: ["--media-timeout", "2"] });
    const [ann, lin] = [await baresip("ann"), await linphone("lin")];
    await ann.dial("standup");
    await lin.dial("standup");
    await lin.hears(ann.tone);
    expect(lin.log).toMatch(/<conference-info[^]*sip:ann@example\.test/);
    await lin.hold();
    await expect.poll(() => lin.log, { timeout: 10_000 }).toMatch(/^OPTIONS sip:/m);
    expect(tonesIn(await ann.listen())).toEqual([]);
    await lin.resume();
    await expectToHearOnlyOthers(ann, lin);
  });

  test("a call between phones goes through the proxy, rings every device, and can be ended after a crash", async () => {
    const { server, baresip, linphone } = await scene();
    const ann = await baresip("ann");
    const [desk, mobile] = [
      await linphone("lin", { incoming: "manual" }),
      await baresip("lin", { incoming: "manual" }),
    ];
    const dialling = ann.dial("lin");
    await mobile.ringing();
    await desk.answer();
    await Promise.all([dialling, mobile.idle()]);
    await expectToHearOnlyOthers(ann, desk);
    await server.restart("kill");
    await desk.hangUp();
    await ann.idle();
  });

  test("a phone that is killed in a room is taken off the roster", async () => {
    const { server, baresip } = await scene({ args: ["--media-timeout", "2"] });
    const ann = await baresip("ann", { transport: "tcp" });
    await ann.dial("standup");
    const roster = await (await SocketClient.open("watcher", server.sipPort)).subscribe("standup", "conference");
    await ann.kill();
    await roster.until(() => conferenceStates(roster.bodies).at(-1)?.users.length === 0);
    expect(roster.bodies.join()).toContain("<disconnection-method>failed<");
  });

  test("a relay room carries each phone's packets to the other", async () => {
    const { baresip, linphone } = await scene({ rooms: [{ name: "raw", relay: true }] });
    const [ann, lin] = [await baresip("ann"), await linphone("lin")];
    await ann.dial("raw");
    await lin.dial("raw");
    await expectToHearOnlyOthers(ann, lin);
  });
});
