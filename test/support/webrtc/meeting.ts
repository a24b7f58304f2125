import type { BrowserContext, JSHandle } from "playwright-core";
import { expect, onTestFinished } from "vitest";
import { success } from "../../../sip/index.ts";
import { Chromium } from "../browser/chromium.ts";
import { TONES } from "../phones/tones.ts";
import { ServerProcess, type ServerOptions } from "../server-process.ts";
import { SocketClient } from "../socket-client.ts";
import { conferenceStates } from "../virtual/watch.ts";
import { openPeer, type PageOptions, type Peer } from "./page.ts";
import { callRoom, type SocketCall } from "./socket-call.ts";

export const ROOM = "standup";
const USERS = ["ann", "bo", "cy", "dee"];
const RED_STEP = 60;

export function userWithRed(red: number) {
  return USERS[Math.round(red / RED_STEP) - 1] ?? "nobody";
}

/** Polls for as long as a busy machine may need. */
export function soon<Value>(read: () => Value) {
  return expect.poll(read, { timeout: 20_000, interval: 50 });
}

export interface JoinOptions extends Partial<PageOptions> {
  readonly room?: string;
  /** Changes each description on its way from the page to the server. */
  readonly edit?: (sdp: string) => string;
}

/** A page with nothing in it but an RTCPeerConnection, whose SIP is spoken for it by the test. */
export class BareBrowser {
  readonly user: string;
  readonly tone: number;
  readonly peer: JSHandle<Peer>;
  edit: (sdp: string) => string;
  /** The server's latest description. */
  remoteSdp = "";
  /** Exchanges of offer and answer that the page has completed. */
  exchanges = 0;
  call!: SocketCall;

  constructor(user: string, peer: JSHandle<Peer>, edit: (sdp: string) => string) {
    this.user = user;
    this.tone = TONES[USERS.indexOf(user)]!;
    this.peer = peer;
    this.edit = edit;
  }

  async dial(port: number, room = ROOM) {
    const describe = async (offer?: string) =>
      this.edit(await this.peer.evaluate((peer, sdp) => peer.describe(sdp), offer));
    this.call = await callRoom(this.user, port, room, {
      offer: () => describe(),
      answer: (offer) => describe((this.remoteSdp = offer)).finally(() => this.exchanges++),
      accept: (answer) => {
        this.remoteSdp = answer;
        void this.peer
          .evaluate(({ connection }, sdp) => connection.setRemoteDescription({ type: "answer", sdp }), answer)
          .then(() => this.exchanges++);
        return success(undefined);
      },
    });
  }

  async reoffer() {
    const before = this.exchanges;
    this.call.session.renegotiate();
    await soon(() => this.exchanges).toBeGreaterThan(before);
  }

  async sends({ audio, video }: { audio: boolean; video: boolean }) {
    await this.peer.evaluate(
      (peer, [voice, camera]) => {
        peer.audio.direction = voice ? "sendrecv" : "recvonly";
        peer.slots[0]!.direction = camera ? "sendrecv" : "recvonly";
      },
      [audio, video],
    );
    await this.reoffer();
  }

  speak(on = true) {
    return this.peer.evaluate(({ volume }, gain) => void (volume.gain.value = gain), on ? 0.2 : 0);
  }

  hears() {
    return this.peer.evaluate((peer, tones) => peer.hears(tones), [...TONES]);
  }

  speakers() {
    return this.peer.evaluate((peer) => peer.speakers());
  }

  /** The slots that are moving, with whom each shows by its colour and by its CSRC. */
  async views() {
    const views = await this.peer.evaluate((peer) => peer.views());
    return views.map(({ slot, source, red }) => ({
      slot,
      source,
      user: userWithRed(red),
    }));
  }

  async sees() {
    return (await this.views()).map(({ user }) => user).sort();
  }

  async stats(type: string, kind?: "audio" | "video") {
    const all = await this.peer.evaluate((peer) => peer.stats());
    return all.filter((report) => report.type === type && report.kind === kind);
  }

  /** One figure of its statistics, summed over the streams of a kind. */
  async total(type: string, kind: "audio" | "video", figure: string) {
    return (await this.stats(type, kind)).reduce((sum, report) => sum + Number(report[figure] ?? 0), 0);
  }
}

/** A server with a room, and one Chromium with a page for each participant. All end with the test. */
export class Meeting {
  readonly server: ServerProcess;
  readonly #profile: BrowserContext;
  readonly #roster: { readonly bodies: Buffer[] };

  static async start(options: ServerOptions = {}) {
    const starting = ServerProcess.start({ users: [...USERS, "watcher"], rooms: [ROOM], ...options });
    const launching = Chromium.launch({ args: ["--autoplay-policy=no-user-gesture-required"] });
    onTestFinished(async () => (await starting).close());
    onTestFinished(async () => (await launching).close());
    const [server, chromium] = await Promise.all([starting, launching]);
    const watcher = await SocketClient.open("watcher", server.sipPort, { protocol: "TCP" });
    return new Meeting(server, await chromium.profile(), await watcher.subscribe(ROOM, "conference"));
  }

  private constructor(server: ServerProcess, profile: BrowserContext, roster: { readonly bodies: Buffer[] }) {
    this.server = server;
    this.#profile = profile;
    this.#roster = roster;
  }

  /** A page that is ready to dial. */
  async open(user: string, { edit = (sdp) => sdp, ...options }: JoinOptions = {}) {
    const index = USERS.indexOf(user);
    const defaults = { videoLines: 9, busy: false, dataChannel: false, allCodecs: false };
    const page = await this.#profile.newPage();
    const peer = await page.evaluateHandle(openPeer, {
      red: RED_STEP * (index + 1),
      tone: TONES[index]!,
      ...defaults,
      ...options,
    });
    return new BareBrowser(user, peer, edit);
  }

  async join(user: string, options: JoinOptions = {}) {
    const browser = await this.open(user, options);
    await browser.dial(this.server.sipPort, options.room);
    return browser;
  }

  /** A user's latest endpoint in the roster. */
  endpoint(user: string) {
    const { users = [] } = conferenceStates(this.#roster.bodies).at(-1) ?? {};
    return users.find(({ entity }) => entity.startsWith(`sip:${user}@`))?.endpoints?.at(-1);
  }

  /** The SSRC that the roster shows. */
  source(user: string, kind: "audio" | "video") {
    return Number(this.endpoint(user)?.media?.find(({ type }) => type === kind)?.srcId);
  }

  /** The same, once there is one. */
  async sourceOnceShown(user: string, kind: "audio" | "video") {
    await soon(() => this.source(user, kind)).not.toBeNaN();
    return this.source(user, kind);
  }
}
