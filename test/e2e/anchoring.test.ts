import { describe, expect, onTestFinished, test } from "vitest";
import { needsBrowser } from "../support/browser/index.ts";
import { Baresip, needsPhones, TONES, tonesIn, type PhoneOptions } from "../support/phones/index.ts";
import { Meeting, soon } from "../support/webrtc/meeting.ts";
import { WebSocketPhone } from "../support/webrtc/websocket-phone.ts";

async function baresip(options: PhoneOptions) {
  const phone = await Baresip.start(options);
  onTestFinished(() => phone.kill());
  return phone;
}

async function scene(options: Partial<PhoneOptions>, videoLines: number) {
  const meeting = await Meeting.start();
  const { sipPort, httpPort } = meeting.server;
  const [page, phone] = await Promise.all([
    meeting.open("ann", { videoLines }),
    baresip({ user: "dee", port: sipPort, tone: TONES[3], ...options }),
  ]);
  await page.speak();
  return { meeting, page, phone, line: await WebSocketPhone.register(page, httpPort) };
}

describe.runIf(needsBrowser() && needsPhones())("with Chromium and baresip", () => {
  test("a browser calls a phone that insists on SRTP, and each hears the other", async () => {
    const { meeting, page, phone, line } = await scene({ codec: "PCMA", srtp: true }, 1);
    await line.call("dee");

    expect(tonesIn(await phone.hears(page.tone))).toEqual([page.tone]);
    await soon(() => page.hears()).toEqual([phone.tone]);
    line.session!.hangUp();
    await phone.idle();
    expect(meeting.server.output).not.toContain('"level":"error"');
  });

  test("a phone calls a browser, and each hears the other", async () => {
    const { meeting, page, phone, line } = await scene({ codec: "G722" }, 0);
    await phone.dial("ann");

    expect(tonesIn(await phone.hears(page.tone))).toEqual([page.tone]);
    await soon(() => page.hears()).toEqual([phone.tone]);
    await phone.hangUp();
    await soon(() => line.ended).toBe(true);
    expect(meeting.server.output).not.toContain('"level":"error"');
  });
});
