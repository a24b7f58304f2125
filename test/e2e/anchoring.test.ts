import { describe, expect, onTestFinished, test } from "vitest";
import { isRtcp } from "../../mixer/rtp/packet.ts";
import { success } from "../../sip/index.ts";
import { PCMU } from "../mixer/formats.ts";
import { Handset } from "../mixer/handset.ts";
import { boundSocket } from "../mixer/loopback-phone.ts";
import { tone } from "../mixer/sound.ts";
import { needsBrowser } from "../support/browser/index.ts";
import { Baresip, needsPhones, TONES, tonesIn, type PhoneOptions } from "../support/phones/index.ts";
import { ServerProcess } from "../support/server-process.ts";
import { audioSdp } from "../support/virtual/call.ts";
import { type BareBrowser, Meeting, soon } from "../support/webrtc/meeting.ts";
import { callRoom } from "../support/webrtc/socket-call.ts";
import { WebSocketPhone } from "../support/webrtc/websocket-phone.ts";

async function baresip(options: PhoneOptions) {
  const phone = await Baresip.start(options);
  onTestFinished(() => phone.kill());
  return phone;
}

async function expectToHearEachOther(page: BareBrowser, phone: Baresip) {
  expect(tonesIn(await phone.hears(page.tone))).toEqual([page.tone]);
  await soon(() => page.hears()).toEqual([phone.tone]);
}

describe.runIf(needsBrowser() && needsPhones())("with Chromium and baresip", () => {
  test("a browser calls a phone that insists on SRTP and presses keys, and a phone calls a browser and holds", async () => {
    const meeting = await Meeting.start();
    const { sipPort: port, httpPort } = meeting.server;
    const [ann, bo, cy, dee] = await Promise.all([
      meeting.open("ann", { videoLines: 1 }),
      meeting.open("bo", { videoLines: 0 }),
      baresip({ user: "cy", port, tone: TONES[2], codec: "PCMA", srtp: true }),
      baresip({ user: "dee", port, tone: TONES[3], codec: "G722" }),
    ]);
    const [annsLine, bosLine] = [
      await WebSocketPhone.register(ann, httpPort),
      await WebSocketPhone.register(bo, httpPort),
    ];
    await Promise.all([ann.speak(), bo.speak()]);

    await annsLine.call("cy");
    await expectToHearEachOther(ann, cy);
    await ann.peer.evaluate(({ audio }) => audio.sender.dtmf!.insertDTMF("44#"));
    await soon(() => cy.events.filter(({ type }) => type === "CALL_DTMF_START").map(({ param }) => param)).toEqual([
      "4",
      "4",
      "#",
    ]);
    annsLine.session!.hangUp();
    await cy.idle();

    await dee.dial("bo");
    await expectToHearEachOther(bo, dee);
    const direction = () => bo.peer.evaluate(({ audio }) => audio.currentDirection);
    await dee.hold();
    await soon(direction).toBe("recvonly");
    await dee.resume();
    await soon(direction).toBe("sendrecv");
    await soon(() => bo.hears()).toEqual([dee.tone]);
    await dee.hangUp();
    await soon(() => bosLine.ended).toBe(true);
    expect(meeting.server.output).not.toContain('"level":"error"');
  });
});

describe.runIf(needsPhones())("with baresip", () => {
  test("a phone whose SDP has a private address that nobody can reach hears and is heard", async () => {
    const server = await ServerProcess.start({ users: ["ann", "bo"] });
    onTestFinished(() => server.close());
    const bo = await baresip({ user: "bo", port: server.sipPort, tone: TONES[1], codec: "opus" });
    const ann = new Handset(PCMU);
    ann.sound = tone(TONES[0], 6000);
    const socket = await boundSocket();
    socket.on("message", (datagram) => isRtcp(datagram) || ann.listen(datagram));

    let port = 0;
    await callRoom("ann", server.sipPort, "bo", {
      offer: async () => audioSdp({ address: "10.11.12.13" }),
      answer: async () => audioSdp({ address: "10.11.12.13" }),
      accept: (answer) => ((port = Number(/m=audio (\d+)/.exec(answer)?.[1])), success(undefined)),
    });
    let nextAt = performance.now();
    const pacer = setInterval(() => {
      for (; nextAt <= performance.now(); nextAt += ann.packetTime) socket.send(ann.speak(), port, "127.0.0.1");
    }, 5);
    onTestFinished(() => clearInterval(pacer));

    expect(tonesIn(await bo.hears(TONES[0]))).toEqual([TONES[0]]);
    await soon(() => ann.hears(bo.tone)).toBeGreaterThan(1000);
  });
});
