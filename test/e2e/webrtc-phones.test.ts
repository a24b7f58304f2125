import { execFileSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { needsBrowser } from "../support/browser/index.ts";
import { TONES } from "../support/phones/tones.ts";
import { needs, pathOf } from "../support/programs.ts";
import { SocketClient } from "../support/socket-client.ts";
import { type BareBrowser, Meeting, ROOM, soon, userWithRed } from "../support/webrtc/meeting.ts";
import { videoPhone } from "../support/webrtc/video-phone.ts";

const PHONE = { user: "dee", tone: TONES[3] };

async function shownBy(phone: { snapshot(): Promise<string> }) {
  const args = [
    "-v",
    "error",
    "-i",
    await phone.snapshot(),
    "-vf",
    "crop=2:2:iw/2:4",
    "-f",
    "rawvideo",
    "-pix_fmt",
    "rgb24",
    "-",
  ];
  return userWithRed(execFileSync(pathOf("ffmpeg"), args)[0]!);
}

async function sourcesSeenBy(browser: BareBrowser) {
  return (await browser.views()).map(({ source }) => source);
}

describe.runIf(needsBrowser() && needs("baresip", "stdbuf", "ffmpeg"))("with Chromium and baresip", () => {
  test("an invited VP8 phone is seen and heard and is shown whoever speaks, and a phone on DTLS-SRTP is heard", async () => {
    const meeting = await Meeting.start();
    const port = meeting.server.sipPort;
    const [ann, bo] = [await meeting.join("ann"), await meeting.join("bo")];
    const phone = await videoPhone({ ...PHONE, port, video: "VP8", account: ["mediaenc=srtp"] });
    await (await SocketClient.open("ann", port)).refer(ROOM, "dee");

    await soon(() => ann.hears()).toEqual([PHONE.tone]);
    await soon(async () => (await sourcesSeenBy(ann)).includes(meeting.source("dee", "video"))).toBe(true);
    await soon(() => shownBy(phone)).toBe("ann");
    await bo.speak();
    await soon(() => shownBy(phone)).toBe("bo");

    const secured = await videoPhone({
      user: "cy",
      tone: TONES[2],
      port,
      account: ["mediaenc=dtls_srtp", "medianat=ice"],
    });
    await secured.dial(ROOM);
    await soon(() => ann.hears()).toEqual([bo.tone, TONES[2], PHONE.tone]);
  });

  test("browsers change to H.264 for a phone that has nothing else, on the transport that they have", async () => {
    const meeting = await Meeting.start();
    const [ann, bo] = [await meeting.join("ann"), await meeting.join("bo")];
    await soon(() => bo.sees()).toEqual(["ann"]);
    const phone = await videoPhone({
      ...PHONE,
      port: meeting.server.sipPort,
      video: "H264",
      account: ["video_codecs=H264"],
    });
    await phone.dial(ROOM);

    await soon(() => shownBy(phone)).toBe("ann");
    await soon(async () => (await sourcesSeenBy(ann)).includes(meeting.source("dee", "video"))).toBe(true);
    await soon(async () => (await bo.stats("codec")).some(({ mimeType }) => mimeType === "video/VP8")).toBe(false);
    await soon(() => bo.sees()).toContain("ann");
    expect([ann.exchanges, bo.exchanges]).toEqual([2, 2]);
  });
});
