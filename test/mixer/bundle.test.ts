import { describe, expect, test } from "vitest";
import { isRtcp, timestampDistance } from "../../mixer/rtp/packet.ts";
import { ntpMs, writeReport } from "../../mixer/rtp/rtcp.ts";
import { stampOf } from "./camera.ts";
import { G722, PCMU } from "./formats.ts";
import { noise, peak, silence, tone } from "./sound.ts";
import { type Arrival, VideoMeeting, type VirtualBrowser } from "./virtual-browser.ts";
import { MEDIA_TIMEOUT_MS } from "./virtual-room.ts";

const speakersOf = ({ audio }: VirtualBrowser) => audio.at(-1)!.csrcs;

describe("a browser's audio", () => {
  test("is mixed with the phones'", async () => {
    const room = new VideoMeeting();
    const ann = room.browser();
    ann.microphone.sound = tone(400);
    const phone = await room.join(G722, tone(700));
    await room.run(1000);

    expect([ann.microphone.hears(700), phone.hears(400)].map((level) => level > 4000)).toEqual([true, true]);
    expect(ann.microphone.hears(400)).toBeLessThan(300);
    expect(phone.packets.at(-1)!.bytes[0]).toBe(0x80);
  });

  test("names those who are speaking, loudest first, and not those who only make a little noise", async () => {
    const room = new VideoMeeting();
    const ann = room.browser();
    const [loud, quiet] = [await room.join(PCMU, tone(700, 9000)), await room.join(PCMU, noise(150))];
    ann.microphone.sound = tone(400, 3000);
    await room.run(500);
    expect(speakersOf(ann)).toEqual([loud.ssrc, ann.microphone.ssrc]);

    loud.sound = ann.microphone.sound = silence;
    await room.run(1000);
    expect(speakersOf(ann)).toEqual([]);
    expect(peak(ann.microphone.last(100))).toBeGreaterThan(peak(quiet.last(100)) + 50);
  });
});

describe("an SSRC", () => {
  test("that another goes by is replaced in the roster and in CSRCs alike", async () => {
    const room = new VideoMeeting();
    const [ann, bo] = [room.browser(), room.browser()];
    await room.run(500);
    const cy = room.browser();
    cy.microphone.ssrc = bo.camera.ssrc;
    cy.camera.ssrc = bo.microphone.ssrc;
    cy.microphone.sound = tone(400);
    await room.run(1000);

    expect(new Set([...Object.values(bo.sources), ...Object.values(cy.sources)]).size).toBe(4);
    expect(speakersOf(ann)).toEqual([cy.sources.audio]);
    expect([0, 1].map((slot) => ann.inSlot(slot).at(-1)!.csrcs)).toEqual([[bo.camera.ssrc], [cy.sources.video]]);
  });

  test("stays with a silent phone through a rebuilt process, and is free once its owner has left", async () => {
    const room = new VideoMeeting();
    const held = await room.join(PCMU, undefined, { resumption: { rollover: 0, source: 42 } });
    const claim = async () => {
      const browser = room.browser();
      browser.microphone.ssrc = 42;
      await room.run(100);
      return browser.sources.audio;
    };

    expect(await claim()).not.toBe(42);
    room.leave(held);
    expect(await claim()).toBe(42);
  });
});

describe("lips", () => {
  /** Bo's sound takes so much longer than his picture. He starts a tone, and Ann gets it and the frame taken then. */
  async function clap(audioDelay: number, videoDelay: number) {
    const room = new VideoMeeting();
    const [ann, bo] = [room.browser(), room.browser()];
    bo.uplink = (packet) => (isRtcp(packet) ? 0 : (packet[1]! & 0x7f) === PCMU.payloadType ? audioDelay : videoDelay);
    await room.run(4000);
    bo.microphone.sound = tone(400);
    // The next packet leaves 3 ms from now, with the 20 ms before it. The next frame is taken 7 ms from now.
    const [soundAt, frameAt] = [room.now - 17, room.now + 7];
    await room.run(1500);

    const reportedTime = ({ ssrc, timestamp }: Arrival, ticksPerMs: number) => {
      const report = ann.messages
        .filter((message) => message.type === "sender-report")
        .findLast((one) => one.ssrc === ssrc)!;
      return ntpMs(report.info) + timestampDistance(timestamp, report.info.timestamp) / ticksPerMs;
    };
    const sound = ann.audio.find(({ payload }) => payload.some((sample) => sample !== 0xff))!;
    const frame = ann.inSlot(0).find(({ payload }) => stampOf(payload).capturedAt === frameAt)!;
    const onset = reportedTime(sound, 8) + sound.payload.findIndex((sample) => sample !== 0xff) / 8;
    return {
      byReports: reportedTime(frame, 90) - onset - (frameAt - soundAt),
      byArrival: frame.at - sound.at - (frameAt - soundAt),
    };
  }

  test.each([
    [0, 0],
    [200, 0],
    [0, 150],
  ])("are matched by our reports when sound takes %i ms and video %i ms to reach us", async (audio, video) => {
    expect(Math.abs((await clap(audio, video)).byReports)).toBeLessThan(15);
  });

  test("are matched on arrival too, since video waits for sound that is late", async () => {
    expect(Math.abs((await clap(200, 0)).byArrival)).toBeLessThan(30);
  });
});

describe("a browser's transport", () => {
  test("that never connects fails once, after 15 s", async () => {
    const room = new VideoMeeting();
    const ann = room.browser({ connects: false });
    await room.run(14_900);
    expect(ann.events).toEqual([]);
    await room.run(1000);
    expect(ann.events).toEqual([expect.stringMatching(/^failed .*never connected/)]);
  });

  test("is not silent while muted with its camera off, and is silent once when all stops", async () => {
    const room = new VideoMeeting();
    const [ann, bo] = [room.browser(), room.browser()];
    ann.declare({ audio: false, video: false });
    ann.uplink = bo.uplink = () => undefined;
    await room.run(MEDIA_TIMEOUT_MS + 500);

    expect([ann.events, bo.events]).toEqual([[], ["silent"]]);
  });

  test("counts the packets of its audio and video together", async () => {
    const room = new VideoMeeting();
    const ann = room.browser();
    room.browser();
    await room.run(1000);

    expect(ann.session.statistics()).toMatchObject({
      packetsReceived: 50 + 40,
      packetsLost: 0,
      packetsSent: ann.packets.length,
    });
  });

  test("fails when its peer keeps inventing SSRCs", async () => {
    const room = new VideoMeeting();
    const ann = room.browser();
    for (let ssrc = 1; ssrc < 1000; ssrc++) ann.send(writeReport(ssrc, Buffer.from("x"), undefined, []));
    await room.run(10);

    expect(ann.events).toEqual(["failed The peer used more than 256 SSRCs"]);
  });
});
