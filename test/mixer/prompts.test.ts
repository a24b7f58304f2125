import { describe, expect, test } from "vitest";
import { SAMPLES_PER_MS } from "../../mixer/codecs/codec.ts";
import { MIXED_FORMATS } from "../../mixer/index.ts";
import { Playback } from "../../mixer/sounds/playback.ts";
import { PCMU } from "./formats.ts";
import { amplitude, peak, render, silence, tone } from "./sound.ts";
import { VideoMeeting } from "./virtual-browser.ts";
import { type Phone, VirtualRoom } from "./virtual-room.ts";

const OUTSIDE = { admitted: false, muted: false };
const G729 = { payloadType: 18, name: "G729", clockRate: 8000 };

const beep = (hertz: number, ms: number) => render(tone(hertz), ms * SAMPLES_PER_MS);

/** For how many milliseconds a recording holds a tone. */
function heardFor(recording: readonly number[], hertz: number): number {
  let ms = 0;
  for (let at = 0; at + 160 <= recording.length; at += 160) {
    if (amplitude(recording.slice(at, at + 160), hertz) > 3000) ms += 10;
  }
  return ms;
}

function prompt(room: VirtualRoom, phone: Phone, ...sounds: Int16Array[]): void {
  phone.session.play(new Playback(sounds, () => phone.events.push("played")), room.now);
}

const played = ({ events }: Phone) => events.filter((event) => event === "played").length;

describe.each(["mix", "relay"] as const)("in a %s room", (mode) => {
  test.each(MIXED_FORMATS)("a prompt in $name reaches its caller alone, whole and in order", async (format) => {
    const room = new VirtualRoom(mode);
    const ann = await room.join(format, silence, { standing: OUTSIDE });
    const bo = await room.join(format, silence, { standing: OUTSIDE });

    prompt(room, ann, beep(500, 300), beep(1000, 300));
    await room.run(700);
    expect([heardFor(ann.recording, 1000), played(ann)]).toEqual([0, 0]);
    await room.run(700);

    expect(heardFor(ann.recording, 500)).toBeGreaterThanOrEqual(270);
    expect(heardFor(ann.recording, 1000)).toBeGreaterThanOrEqual(270);
    expect(played(ann)).toBe(1);
    expect(peak(bo.recording)).toBeLessThan(50);
  });

  test("a prompt that is replaced or stopped goes silent, and is not reported", async () => {
    const room = new VirtualRoom(mode);
    const ann = await room.join(PCMU, silence);
    prompt(room, ann, beep(500, 1000));
    await room.run(500);
    prompt(room, ann, beep(1000, 1000));
    await room.run(200);
    ann.session.play(undefined, room.now);
    await room.run(2000);

    expect(heardFor(ann.recording, 500)).toBeLessThan(320);
    expect(heardFor(ann.recording, 1000)).toBeCloseTo(200, -2);
    expect(played(ann)).toBe(0);
  });

  test("a burst of tones is played twice, to the admitted, and the talk goes on after it", async () => {
    const room = new VirtualRoom(mode);
    const [ann, bo] = [await room.join(PCMU, tone(400)), await room.join(PCMU, silence)];
    const guest = await room.join(PCMU, silence, { standing: OUTSIDE });
    const join = beep(1000, 200);
    for (let joins = 0; joins < 30; joins++) {
      room.room.announce(join);
      await room.run(10);
    }
    await room.run(1500);

    expect(heardFor(ann.recording, 1000)).toBeCloseTo(400, -2);
    expect(heardFor(bo.recording, 1000)).toBeCloseTo(400, -2);
    expect(heardFor(ann.recording, 400)).toBe(0);
    expect(bo.hears(400)).toBeGreaterThan(4000);
    expect(peak(guest.recording)).toBe(0);
  });
});

test("a talker hears a prompt over the others, and they do not hear it", async () => {
  const room = new VirtualRoom();
  const [ann, bo] = [await room.join(PCMU, tone(400)), await room.join(PCMU, tone(700))];
  prompt(room, ann, beep(1100, 1000));
  await room.run(900);

  expect([400, 700, 1100].map((hertz) => ann.hears(hertz) > 3000)).toEqual([false, true, true]);
  expect(bo.hears(1100)).toBeLessThan(100);
});

test("a prompt waits for the first packet of a phone behind NAT", async () => {
  const room = new VirtualRoom();
  const ann = await room.join(PCMU, undefined, { remote: { address: "10.0.0.2", port: 4000, rtcpPort: 4001 } });
  prompt(room, ann, beep(500, 300));
  await room.run(700);
  ann.sending = true;
  await room.run(1000);

  expect(heardFor(ann.recording, 500)).toBeGreaterThanOrEqual(290);
});

test("a phone that never sends still gets its prompt", async () => {
  const room = new VirtualRoom();
  const ann = await room.join(PCMU);
  prompt(room, ann, beep(500, 300));
  await room.run(1700);

  expect([heardFor(ann.recording, 500) >= 290, played(ann)]).toEqual([true, 1]);
});

test("a prompt waits for a browser to connect", async () => {
  const meeting = new VideoMeeting();
  const ann = meeting.browser({ connects: false, camera: false });
  ann.session.play(new Playback([beep(500, 300)]), meeting.now);
  await meeting.run(3000);
  ann.session.connected(meeting.now);
  await meeting.run(800);

  expect(heardFor(ann.microphone.recording, 500)).toBeGreaterThanOrEqual(290);
});

test("a prompt for a phone that stays on hold is given up, and reported", async () => {
  const room = new VirtualRoom();
  const ann = await room.join(PCMU, undefined, { send: false, receive: false });
  prompt(room, ann, beep(500, 300));
  await room.run(19_000);
  expect(played(ann)).toBe(0);
  await room.run(1200);

  expect([ann.packets.length, played(ann)]).toEqual([0, 1]);
});

test("in a relayed codec that we lack, a prompt is reported and cuts nothing", async () => {
  const room = new VirtualRoom("relay");
  const [ann, bo] = [await room.join(G729), await room.join(G729)];
  ann.deliver(ann.packet(new Uint8Array(20)));
  prompt(room, ann, beep(500, 300));
  await room.run(400);
  bo.deliver(bo.packet(new Uint8Array(20)));
  await room.run(600);

  expect(ann.packets.map(({ ssrc }) => ssrc)).toEqual([bo.ssrc]);
  expect(played(ann)).toBe(1);
});
