import { describe, expect, test } from "vitest";
import { needsBrowser } from "../support/browser/index.ts";
import { type BareBrowser, Meeting, soon } from "../support/webrtc/meeting.ts";

/** Each picture that a browser decodes carries the SSRC that the roster gives for its owner. */
async function expectToSee(meeting: Meeting, browser: BareBrowser, ...users: string[]) {
  const named = async () =>
    (await browser.views())
      .map(({ user, source }) => (source === meeting.source(user, "video") ? user : `${user} as ${source}`))
      .sort();
  await soon(named).toEqual(users);
}

describe.runIf(needsBrowser())("with Chromium", () => {
  test("browsers see and hear each other, know who is who, and a late joiner has a picture within 2 s", async () => {
    const meeting = await Meeting.start();
    const [ann, bo] = [await meeting.join("ann"), await meeting.join("bo")];
    await expectToSee(meeting, ann, "bo");
    await expectToSee(meeting, bo, "ann");

    await ann.speak();
    await soon(() => bo.hears()).toEqual([ann.tone]);
    await soon(() => bo.speakers()).toEqual([await meeting.sourceOnceShown("ann", "audio")]);
    expect(await ann.hears()).toEqual([]);
    await Promise.all([ann.speak(false), bo.speak()]);
    await soon(() => ann.hears()).toEqual([bo.tone]);
    await soon(() => ann.speakers()).toEqual([await meeting.sourceOnceShown("bo", "audio")]);

    const cy = await meeting.open("cy");
    const dialled = performance.now();
    await cy.dial(meeting.server.sipPort);
    await soon(() => cy.total("inbound-rtp", "video", "framesDecoded")).toBeGreaterThan(0);
    expect(performance.now() - dialled).toBeLessThan(2000);
    await expectToSee(meeting, cy, "ann", "bo");
    await expectToSee(meeting, ann, "bo", "cy");

    await bo.sends({ audio: false, video: false });
    await expectToSee(meeting, ann, "cy");
    await soon(() => ann.hears()).toEqual([]);
    await soon(() => meeting.endpoint("bo")).toMatchObject({
      status: "connected",
      media: [
        { type: "audio", status: "recvonly" },
        { type: "video", status: "recvonly" },
      ],
    });
    await expectToSee(meeting, bo, "ann", "cy");

    bo.edit = (sdp) => sdp.replace(/^m=video.*\r\n.*\r\n/m, "$&a=content:slides\r\n");
    await bo.sends({ audio: true, video: true });
    await expectToSee(meeting, ann, "bo", "cy");
    await soon(() => ann.hears()).toEqual([bo.tone]);
    await soon(() => meeting.endpoint("bo")?.media?.[1]).toMatchObject({ label: "slides", status: "sendrecv" });
  });
});
