import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { needsBrowser } from "../support/browser/index.ts";
import { lacks } from "../support/programs.ts";
import { canDropPackets, dropPackets } from "../support/webrtc/firewall.ts";
import { type BareBrowser, Meeting, soon } from "../support/webrtc/meeting.ts";

/** What a browser received in a stretch of time. */
async function receivedIn(ms: number, browser: BareBrowser) {
  const read = async () => {
    const [[audio], video] = [await browser.stats("inbound-rtp", "audio"), await browser.stats("inbound-rtp", "video")];
    const sum = (figure: string) => video.reduce((total, report) => total + Number(report[figure] ?? 0), 0);
    return {
      samples: Number(audio!.totalSamplesReceived),
      concealed: Number(audio!.concealedSamples),
      audioLost: Number(audio!.packetsLost),
      frames: sum("framesDecoded"),
      repaired: sum("retransmittedPacketsReceived"),
    };
  };
  const before = await read();
  await sleep(ms);
  const after = await read();
  const figures = Object.keys(after) as (keyof typeof after)[];
  return Object.fromEntries(figures.map((figure) => [figure, after[figure] - before[figure]])) as typeof after;
}

async function portOf(browser: BareBrowser) {
  const [transport] = await browser.stats("transport");
  const pair = (await browser.stats("candidate-pair")).find(({ id }) => id === transport!.selectedCandidatePairId);
  return (await browser.stats("local-candidate")).find(({ id }) => id === pair!.localCandidateId)!.port;
}

describe.runIf(needsBrowser() && (canDropPackets() || lacks("nft, and the right to use it")))("with Chromium", () => {
  test("with 5% loss each way, video keeps moving and audio stays continuous", async () => {
    const meeting = await Meeting.start();
    dropPackets("meta l4proto udp numgen random mod 100 < 5");
    const [ann, bo] = [await meeting.join("ann", { busy: true }), await meeting.join("bo")];
    await ann.speak();
    await soon(() => bo.sees()).toEqual(["ann"]);
    await soon(() => bo.hears()).toEqual([ann.tone]);

    const sentBefore = await ann.total("outbound-rtp", "video", "framesSent");
    const measuring = receivedIn(6000, bo);
    const heard: boolean[] = [];
    for (let look = 0; look < 50; look++) heard.push((await sleep(100).then(() => bo.hears())).includes(ann.tone));
    const received = await measuring;
    const sent = (await ann.total("outbound-rtp", "video", "framesSent")) - sentBefore;

    expect(received.audioLost).toBeGreaterThan(0);
    expect(received.repaired).toBeGreaterThan(0);
    expect(await ann.total("outbound-rtp", "video", "retransmittedPacketsSent")).toBeGreaterThan(0);
    expect(received.frames).toBeGreaterThan(0.75 * sent);
    expect(heard.filter(Boolean).length).toBeGreaterThanOrEqual(48);
    expect(received.concealed / received.samples).toBeLessThan(0.15);
  });

  test("a weak receiver keeps its sound and the speaker's picture, and the others keep theirs", async () => {
    const meeting = await Meeting.start();
    const [ann, bo] = [await meeting.join("ann", { busy: true }), await meeting.join("bo", { busy: true })];
    const cy = await meeting.join("cy");
    await bo.speak();
    await soon(() => cy.sees()).toEqual(["ann", "bo"]);
    const target = (browser: BareBrowser) => browser.total("outbound-rtp", "video", "targetBitrate");
    await soon(() => target(bo)).toBeGreaterThan(400_000);

    // 512 kbit/s: room for one picture at its protected bitrate, and not for two.
    dropPackets(`udp dport ${await portOf(cy)} limit rate over 64 kbytes/second burst 8 kbytes`);
    await soon(() => target(bo)).toBeLessThan(400_000);
    const settled = async () => {
      const { frames, audioLost, repaired } = await receivedIn(1500, cy);
      return { moving: frames > 5, audioLost, repaired, sees: await cy.sees() };
    };
    await soon(settled).toEqual({ moving: true, audioLost: 0, repaired: 0, sees: ["bo"] });
    expect(await cy.hears()).toEqual([bo.tone]);
    expect([await ann.sees(), await bo.sees()]).toEqual([
      ["bo", "cy"],
      ["ann", "cy"],
    ]);
    await soon(() => target(ann)).toBeGreaterThan(400_000);
    expect(await target(bo)).toBeGreaterThan(150_000);
  });
});
