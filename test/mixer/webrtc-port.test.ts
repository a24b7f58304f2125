import { expect, onTestFinished, test, vi } from "vitest";
import type { WebRtcEnd } from "../../mixer/index.ts";
import { PCMU } from "./formats.ts";
import { boundSocket, dialIn, ignored, testMixer } from "./loopback-phone.ts";
import { silence, tone } from "./sound.ts";

/** Apart from those of the other suites, which run at the same time. */
const ports = { first: 9400, last: 9419 };
const REMOTE: WebRtcEnd = {
  iceUfrag: "peer",
  icePwd: "a-password-of-the-browser",
  fingerprint: `sha-256 ${Array(32).fill("AB").join(":")}`,
  setup: "active",
};

const eventually = (check: () => unknown) => vi.waitFor(check, { timeout: 15_000, interval: 50 });

test("the browsers of a process share one port of the range, past a busy one, and it is kept when they leave", async () => {
  await boundSocket(ports.first);
  const { mixer } = testMixer({ ports });
  const open = () => mixer.openRoom("mix").openWebRtc(REMOTE, ignored, "party");
  const [ann, bo] = await Promise.all([open(), open()]);

  expect([ann.port, bo.port]).toEqual([ports.first + 2, ports.first + 2]);
  expect(ann.local).toMatchObject({ setup: "passive", fingerprint: expect.stringMatching(/^sha-256 [\dA-F:]{95}$/) });
  expect(ann.local.icePwd).not.toBe(bo.local.icePwd);
  ann.close();
  bo.close();
  expect((await mixer.openRoom("mix").openStream("audio", ignored)).port).toBe(ports.first + 4);
  await expect(boundSocket(ann.port)).rejects.toThrow("EADDRINUSE");
  expect((await open()).port).toBe(ann.port);
});

test("with no port free a browser is refused, and the next is taken once one is", async () => {
  const room = testMixer({ ports: { first: ports.first, last: ports.first + 1 } }).mixer.openRoom("mix");
  const phone = await room.openStream("audio", ignored);
  await expect(room.openWebRtc(REMOTE, ignored, "party")).rejects.toThrow("No media port is free");

  phone.close();
  await eventually(async () => expect((await room.openWebRtc(REMOTE, ignored, "party")).port).toBe(ports.first));
});

test("when a process dies its browsers fail, its phones go on, and its port returns to the range", async () => {
  const { mixer, pids } = testMixer({ ports: { first: ports.first, last: ports.first + 5 } });
  const room = mixer.openRoom("mix");
  const causes: string[] = [];
  const browser = await room.openWebRtc(REMOTE, { ...ignored, failed: (cause) => causes.push(cause) }, "party");
  const [ann, bo] = [await dialIn(room, PCMU, silence), await dialIn(room, PCMU, silence)];
  process.kill(pids[0]!, "SIGKILL");

  await eventually(() => expect(causes).toEqual(["The media process ended"]));
  ann.handset.sound = tone(400);
  await eventually(() => expect(bo.handset.hears(400)).toBeGreaterThan(4000));
  expect((await room.openWebRtc(REMOTE, ignored, "party")).port).toBe(browser.port);
});

test("where the library cannot be loaded, a browser is told so and phones still meet", async () => {
  vi.stubEnv("NODE_OPTIONS", "--no-addons");
  onTestFinished(() => void vi.unstubAllEnvs());
  const room = testMixer({ ports }).mixer.openRoom("mix");
  await expect(room.openWebRtc(REMOTE, ignored, "party")).rejects.toThrow("cannot load its WebRTC library");

  await dialIn(room, PCMU, tone(400));
  const { handset } = await dialIn(room, PCMU, silence);
  await eventually(() => expect(handset.hears(400)).toBeGreaterThan(4000));
});
