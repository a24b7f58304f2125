import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { needsBrowser } from "../support/browser/index.ts";
import { Meeting, ROOM, soon } from "../support/webrtc/meeting.ts";

function mediaProcessOf({ server: { pid } }: Meeting) {
  return Number(readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8"));
}

describe.runIf(needsBrowser())("with Chromium", () => {
  test("plain clients meet on a wildcard address: one picture follows the speaker, and a data channel is declined", async () => {
    const meeting = await Meeting.start({ args: ["--host", "0.0.0.0", "--public-address", "192.0.2.1"] });
    const ann = await meeting.join("ann", { videoLines: 1, allCodecs: true, dataChannel: true });
    const [bo, cy] = [await meeting.join("bo"), await meeting.join("cy")];
    const dee = await meeting.join("dee", { videoLines: 0 });
    expect(ann.remoteSdp).toMatch(/^m=application 0 /m);
    await soon(() => ann.sees()).toEqual(["bo"]);

    for (const [speaker, other] of [
      [cy, bo],
      [bo, cy],
    ] as const) {
      await Promise.all([speaker.speak(), other.speak(false)]);
      await soon(() => ann.views()).toEqual([
        { slot: 0, user: speaker.user, source: await meeting.sourceOnceShown(speaker.user, "video") },
      ]);
      await soon(() => dee.hears()).toEqual([speaker.tone]);
    }
    expect(await ann.stats("inbound-rtp", "video")).toMatchObject([{ packetsLost: 0, nackCount: 0 }]);
  });

  test("a browser that takes another's SSRCs is known by different ones", async () => {
    const meeting = await Meeting.start();
    const [ann, bo] = [await meeting.join("ann"), await meeting.join("bo")];
    await soon(() => bo.sees()).toEqual(["ann"]);
    const taken = [await meeting.sourceOnceShown("ann", "audio"), await meeting.sourceOnceShown("ann", "video")];
    const cy = await meeting.join("cy", { ssrcs: taken });
    await cy.speak();

    await soon(() => bo.sees()).toEqual(["ann", "cy"]);
    await soon(async () => (await bo.speakers())[0] === meeting.source("cy", "audio")).toBe(true);
    expect(
      [...(await cy.stats("outbound-rtp", "audio")), ...(await cy.stats("outbound-rtp", "video"))].map(
        ({ ssrc }) => ssrc,
      ),
    ).toEqual(taken);
    expect(taken).not.toContain(meeting.source("cy", "audio"));
    await soon(async () => (await bo.views()).filter(({ source }) => taken.includes(source))).toMatchObject([
      { user: ann.user },
    ]);
  });

  test("a false fingerprint, a closed connection and a dead media process each end the call with a cause", async () => {
    const meeting = await Meeting.start({ rooms: [ROOM, { name: "relayed", relay: true }] });
    await expect(meeting.join("dee", { room: "relayed" })).rejects.toThrow(/^488 .*relay room/);
    const [ann, bo] = [await meeting.join("ann"), await meeting.join("bo")];
    const edit = (sdp: string) => sdp.replaceAll(/(?<=fingerprint:sha-256 )\S+/g, Array(32).fill("AB").join(":"));
    const cy = await meeting.join("cy", { edit });
    expect(await cy.call.dismissed).toContain("certificate");
    expect(await cy.total("inbound-rtp", "audio", "packetsReceived")).toBe(0);

    await soon(() => ann.sees()).toEqual(["bo"]);
    await bo.peer.evaluate(({ connection }) => connection.close());
    expect(await bo.call.dismissed).toContain("connection was lost");

    process.kill(mediaProcessOf(meeting), "SIGKILL");
    expect(await ann.call.dismissed).toContain("media process ended");
    const [annAgain] = [await meeting.join("ann"), await meeting.join("bo")];
    await soon(() => annAgain.sees()).toEqual(["bo"]);
  });
});
