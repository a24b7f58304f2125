// Kills the server in the middle of a meeting, starts it at once, and times the silence that each participant hears.
// The arguments are how many rounds to run, and then any of: phones, browsers.
import { readFileSync } from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import { chromium } from "playwright-core";
import { Baresip } from "../test/support/phones/baresip.ts";
import { Linphone } from "../test/support/phones/linphone.ts";
import type { Phone } from "../test/support/phones/phone.ts";
import { TONES, tonesIn } from "../test/support/phones/tones.ts";
import { pathOf } from "../test/support/programs.ts";
import { passwordOf, ServerProcess } from "../test/support/server-process.ts";

/** baresip 1.0 takes only eight SSRCs under one key, so each meeting has few enough crashes for it. */
const ROUNDS_PER_MEETING = 3;
const POLL_MS = 20;
const BLOCK_SECONDS = 0.05;
/** For jitter buffers to play out what they held. No media process starts as fast. */
const DRAINED_MS = 250;
const PATIENCE_MS = 30_000;
const SETTLING_MS = 2000;
const CHROMIUM_FLAGS = [
  "--use-fake-device-for-media-stream",
  "--allow-loopback-in-peer-connection",
  "--disable-features=WebRtcHideLocalIpsWithMdns",
  "--autoplay-policy=no-user-gesture-required",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--disable-quic",
];
const USERS = ["ann", "bo", "lin"] as const;

const results = new Map<string, number[]>();

function note(what: string, milliseconds: number): void {
  results.set(what, [...(results.get(what) ?? []), Math.round(milliseconds)]);
}

function mediaProcessesOf({ pid }: ServerProcess): number[] {
  return readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").split(" ").filter(Boolean).map(Number);
}

/** Gives the time of the kill at once, and the start goes on meanwhile. */
function crash(server: ServerProcess): { at: number; healthy: Promise<void> } {
  const media = mediaProcessesOf(server);
  const at = performance.now();
  const killed = server.kill();
  for (const pid of media) process.kill(pid, "SIGKILL");
  const healthy = killed
    .then(() => server.serve())
    .then(() => note("kill -9: /healthz answers", performance.now() - at));
  return { at, healthy };
}

/** The time from `since` until the phone has written a block with all these tones to its recording, after a gap. */
async function untilHeard(phone: Phone, tones: readonly number[], since: number): Promise<number> {
  // baresip records only while packets arrive. linphone records the gap too, and writes late.
  let hadGap = phone instanceof Baresip;
  if (hadGap) await delay(DRAINED_MS);
  let read = (await phone.recording()).samples.length;
  while (performance.now() - since < PATIENCE_MS) {
    const { samples, sampleRate } = await phone.recording();
    const block = Math.round(BLOCK_SECONDS * sampleRate);
    for (; read + block <= samples.length; read += block) {
      const heard = tonesIn({ sampleRate, samples: samples.subarray(read, read + block) }, tones).length;
      if (hadGap && heard === tones.length) return performance.now() - since;
      hadGap ||= heard === 0;
    }
    await delay(POLL_MS);
  }
  throw new Error(`${phone.user} did not hear the others again`);
}

async function timePhones(server: ServerProcess, rounds: number): Promise<void> {
  const port = server.sipPort;
  const phones = new Map<string, Phone>([
    ["baresip, RTP", await Baresip.start({ user: "ann", port, tone: TONES[0] })],
    ["baresip, SRTP", await Baresip.start({ user: "bo", port, tone: TONES[1], srtp: true })],
    ["linphone, RTP", await Linphone.start({ user: "lin", port, tone: TONES[2] })],
  ]);
  const all = [...phones.values()];
  const others = (phone: Phone): number[] => all.filter((other) => other !== phone).map(({ tone }) => tone);
  const settled = (): Promise<unknown> => Promise.all(all.map((phone) => phone.hears(...others(phone))));
  const time = (event: string, since: number): Promise<unknown> =>
    Promise.all(
      [...phones].map(async ([name, phone]) =>
        note(`${event}: ${name}`, await untilHeard(phone, others(phone), since)),
      ),
    );
  try {
    for (const phone of all) await phone.dial("standup");
    for (let round = 0; round < rounds; round++) {
      await settled();
      const { at, healthy } = crash(server);
      await Promise.all([healthy, time("kill -9", at)]);
      await settled();
      const since = performance.now();
      for (const pid of mediaProcessesOf(server)) process.kill(pid, "SIGKILL");
      await time("media process killed", since);
    }
    for (const phone of all) await phone.hangUp();
  } finally {
    await Promise.all(all.map((phone) => phone.kill()));
  }
}

/** Lists the peer connections that the page makes. */
const WATCH_PEERS = `{
  const Peer = RTCPeerConnection;
  window.peers = [];
  window.RTCPeerConnection = class extends Peer { constructor(...all) { super(...all); window.peers.push(this); } };
}`;
const hasSoundAfter = (count: number): string => `(async () => {
  for (const peer of window.peers.slice(${count})) {
    if (peer.connectionState !== "connected") continue;
    for (const { type, kind, totalAudioEnergy } of (await peer.getStats()).values())
      if (type === "inbound-rtp" && kind === "audio" && totalAudioEnergy > 0.0005) return true;
  }
  return false;
})()`;

/** A browser beside a phone, whose tone it must hear on a new connection. */
async function timeBrowser(server: ServerProcess, rounds: number): Promise<void> {
  const phone = await Baresip.start({ user: "ann", port: server.sipPort, tone: TONES[1] });
  const browser = await chromium.launch({ executablePath: pathOf("chromium"), args: CHROMIUM_FLAGS });
  try {
    await phone.dial("standup");
    const context = await browser.newContext({ locale: "en", permissions: ["microphone", "camera"] });
    await context.addInitScript(WATCH_PEERS);
    const page = await context.newPage();
    const press = (name: string): Promise<void> => page.getByRole("button", { name, exact: true }).click();
    const untilSound = async (peersBefore: number): Promise<void> => {
      const deadline = performance.now() + PATIENCE_MS;
      while (!(await page.evaluate<boolean>(hasSoundAfter(peersBefore)))) {
        if (performance.now() > deadline) throw new Error("The browser does not hear the room");
        await delay(POLL_MS);
      }
    };
    await page.goto(server.url);
    await page.locator("[autocomplete=username]").fill("bo");
    await page.locator("[type=password]").fill(passwordOf("bo"));
    await press("Sign in");
    await page.getByRole("link", { name: "standup" }).click();
    await press("Join now");
    await untilSound(0);
    for (let round = 0; round < rounds; round++) {
      await delay(SETTLING_MS);
      const before = await page.evaluate<number>("window.peers.length");
      const { at, healthy } = crash(server);
      await untilSound(before);
      note("kill -9: Chromium rejoins and hears", performance.now() - at);
      await healthy;
    }
  } finally {
    await Promise.all([browser.close(), phone.kill()]);
  }
}

const [count = "6", ...named] = process.argv.slice(2);
const trials = { phones: timePhones, browsers: timeBrowser };
if (!(Number(count) >= 1) || named.some((name) => !(name in trials)))
  throw new Error("Usage: restart.ts [ROUNDS] [phones] [browsers]");

for (const [name, trial] of Object.entries(trials)) {
  if (named.length > 0 && !named.includes(name)) continue;
  for (let left = Number(count); left > 0; left -= ROUNDS_PER_MEETING) {
    const server = await ServerProcess.start({ users: USERS, rooms: ["standup"] });
    try {
      await trial(server, Math.min(left, ROUNDS_PER_MEETING));
    } finally {
      await server.close();
    }
  }
}
const rows = [...results].sort(([one], [other]) => one.localeCompare(other));
for (const [what, times] of rows) {
  const sorted = times.toSorted((one, other) => one - other);
  const [least, median, most] = [sorted[0], sorted[sorted.length >> 1], sorted.at(-1)];
  console.log(`${what.padEnd(40)} ${least} / ${median} / ${most} ms (least / median / most of ${times.length})`);
}
