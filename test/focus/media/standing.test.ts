import { expect, test, vi } from "vitest";
import { sdp } from "../../sip/sdp/offers.ts";
import { FakeStream } from "../../support/fake-mixer.ts";
import { browserSdp } from "./browser-sdp.ts";
import { mediaLines, room, settled } from "./room.ts";

const FULL = { admitted: true, muted: false };
const OUTSIDE = { admitted: false, muted: false };
const VP8 = ["m=video 4002 RTP/AVP 100", "a=rtpmap:100 VP8/90000"];
const H264 = [
  "m=video 4002 RTP/AVP 99",
  "a=rtpmap:99 H264/90000",
  "a=fmtp:99 profile-level-id=42e01f;packetization-mode=1",
];

const audio = (formats: string, ...lines: string[]) => sdp(`m=audio 4000 RTP/AVP ${formats}`, ...lines);

async function waiting({ caller }: ReturnType<typeof room>, offer: string) {
  const guest = caller();
  guest.leg.setStanding(OUTSIDE);
  await guest.offers(offer);
  await settled();
  return guest;
}

test("a standing is in force on each stream before that is configured, even on one added later", async () => {
  const configure = vi.spyOn(FakeStream.prototype, "configure");
  const standings: unknown[] = [];
  configure.mockImplementation(function (this: FakeStream) {
    standings.push(this.standing);
  });
  const guest = await waiting(room("mix"), audio("0"));
  await guest.offers(audio("0", ...VP8));
  configure.mockRestore();

  expect(standings).toEqual([OUTSIDE, OUTSIDE, OUTSIDE]);
});

test("a browser's stream is given the standing and the prompt that came before its offer", async () => {
  const { mixer, caller } = room("mix");
  const guest = caller();
  guest.leg.setStanding(OUTSIDE);
  guest.leg.play(["goodbye"]);
  guest.leg.play(["waiting"]);
  await guest.offers(browserSdp());

  expect(mixer.webRtcStreams[0]).toMatchObject({ standing: OUTSIDE, prompts: [["waiting"]] });
  mixer.webRtcStreams[0]!.finishPrompt();
  expect(guest.count("played")).toBe(1);
});

test("a prompt for a call without audio is reported as played", async () => {
  const ann = room("mix").caller();
  ann.leg.play(["enter-pin"]);
  await ann.offers(sdp(...VP8));
  await settled();
  ann.leg.play(["goodbye"]);
  await settled();

  expect(ann.count("played")).toBe(2);
});

test("a leg counts packets over its streams, and gives the jitter of its audio", async () => {
  const ann = await room("mix").join(audio("0", ...VP8));
  Object.assign(ann.stream("audio"), { packetsLost: 2, jitterMs: 4 });
  Object.assign(ann.stream("video"), { packetsLost: 5, jitterMs: 30 });

  expect(await ann.leg.statistics()).toMatchObject({ packetsLost: 7, jitterMs: 4 });
});

test("a camera sways a mixing room's codec only once it is admitted", async () => {
  const meeting = room("mix");
  const ann = await meeting.join(browserSdp());
  const guest = await waiting(meeting, audio("0", ...H264));
  expect(ann.count("renegotiate")).toBe(0);

  guest.leg.setStanding(FULL);
  await settled();
  expect(ann.count("renegotiate")).toBe(1);
});

test("a caller moves a relay room to another codec only once admitted", async () => {
  const meeting = room("relay");
  const ann = await meeting.join(audio("9 0"));
  const guest = await waiting(meeting, audio("0"));
  expect([ann.count("renegotiate"), guest.count("renegotiate")]).toEqual([0, 0]);

  guest.leg.setStanding(FULL);
  await settled();
  expect(ann.count("renegotiate")).toBe(1);
  expect(mediaLines(await ann.isOffered())).toEqual(["audio RTP/AVP 0 101"]);
});

test("a caller who waits keeps nobody out of a relay room, and on admission follows it or fails", async () => {
  const meeting = room("relay");
  const [able, unable] = [await waiting(meeting, audio("0 8")), await waiting(meeting, audio("0"))];
  await meeting.join(audio("8"));
  await settled();
  expect(able.count("renegotiate")).toBe(0);

  able.leg.setStanding(FULL);
  unable.leg.setStanding(FULL);
  await settled();

  expect(able.count("renegotiate")).toBe(1);
  expect(unable.events.at(-1)).toBe("failed No codec in common; this room can use PCMA/8000");
  expect(unable.stream().closed).toBe(true);
});

test("video that a relay room cannot share on admission is withdrawn, and the audio kept", async () => {
  const meeting = room("relay");
  const guest = await waiting(meeting, audio("0", ...H264));
  await meeting.join(audio("0", ...VP8));

  guest.leg.setStanding(FULL);
  await settled();

  expect(guest.count("renegotiate")).toBe(1);
  expect(mediaLines(await guest.isOffered())).toEqual(["audio RTP/AVP 0 101", "video 0 RTP/AVP 99"]);
});
