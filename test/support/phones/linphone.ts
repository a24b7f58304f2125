import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Status } from "../../../sip/index.ts";
import { pathOf } from "../programs.ts";
import { RunningProgram } from "../running-program.ts";
import { Phone, type PhoneOptions } from "./phone.ts";
import { toneWav, type GrowingWav } from "./wav.ts";

export type LinphoneStatus = Status;

const SHOWN: Readonly<Record<string, LinphoneStatus>> = {
  Online: "online",
  Away: "away",
  Busy: "busy",
  "Be right back": "be-right-back",
  "Out to lunch": "meal",
  "On the phone": "on-the-phone",
  Offline: "offline",
};
const ENDED = ["End", "Error", "Released"];

export interface LinphoneOptions extends PhoneOptions {
  /** It watches its buddies through one subscription to the list server. */
  readonly asList?: boolean;
}

function configuration(
  uri: string,
  buddies: readonly string[],
  asList: boolean,
  options: Required<PhoneOptions>,
): string {
  const { user, password, domain, port, transport, srtp } = options;
  const server = `sip:127.0.0.1:${port};transport=${transport}`;
  const anyPortIf = (wanted: string) => (transport === wanted ? -1 : 0);
  return `[sip]
sip_port=${anyPortIf("udp")}
sip_tcp_port=${anyPortIf("tcp")}
sip_tls_port=${anyPortIf("tls")}
bind_address=127.0.0.1
use_ipv6=0
default_proxy=0
${asList ? `rls_uri=sip:rls@${domain}\nuse_rls_presence=1` : ""}
verify_server_certs=0
verify_server_cn=0
media_encryption=${srtp ? "srtp" : "none"}
media_encryption_mandatory=${Number(srtp)}
[net]
firewall_policy=0
stun_server=
[rtp]
bind_address=127.0.0.1
audio_rtp_port=-1
video_rtp_port=-1
[sound]
echocancellation=0
[proxy_0]
reg_proxy=<${server}>
reg_route=<${server};lr>
reg_identity=${uri}
reg_expires=600
reg_sendregister=1
publish=1
[auth_info_0]
username=${user}
passwd=${password}
domain=${domain}
${buddies.map((buddy, i) => `[friend_${i}]\nurl=<${buddy}>\npol=accept\nsubscribe=1\n`).join("")}`;
}

/** linphonec 5.1, driven by lines on its standard input and followed through its log. */
export class Linphone extends Phone<LinphoneStatus> {
  protected program: RunningProgram;
  readonly #asList: boolean;
  #isSignedIn = true;

  /** Resolves once it has registered and published that it is online. */
  static async start(options: LinphoneOptions): Promise<Linphone> {
    const phone = new Linphone(options);
    try {
      await phone.#signIn();
      return phone;
    } catch (error) {
      await phone.kill();
      throw error;
    }
  }

  private constructor(options: LinphoneOptions) {
    super(options);
    this.#asList = options.asList ?? false;
    mkdirSync(join(this.folder, ".local/share/linphone"), { recursive: true });
    writeFileSync(join(this.folder, "tone.wav"), toneWav(this.tone, 8000));
    this.program = this.#launch();
  }

  /** linphonec has no status command and `unregister` leaves its publication, so offline is quitting. */
  async setStatus(status: "online" | "offline"): Promise<void> {
    if (status === "offline") return this.quit();
    if (this.#isSignedIn) return;
    this.program = this.#launch();
    await this.#signIn();
  }

  async dial(target: string): Promise<void> {
    const start = this.log.length;
    if ((await this.#perform(`call ${this.uriOf(target)}`, "StreamsRunning", "End", "Error")) === "StreamsRunning")
      return;
    const reason = [...this.log.slice(start).matchAll(/^SIP\/2\.0 ([3-6]\d\d.*)/gm)].at(-1)?.[1];
    throw this.program.error(`could not call ${target}: ${reason ?? "no answer"}`);
  }

  async ringing(): Promise<void> {
    await this.program.until("to ring", () => this.#callStates().includes("IncomingReceived"));
  }

  async answer(): Promise<void> {
    await this.ringing();
    await this.#perform("answer", "StreamsRunning");
  }

  async reject(): Promise<void> {
    await this.ringing();
    await this.hangUp();
  }

  async inCall(): Promise<void> {
    await this.program.until("to be in a call", () => this.#callStates().includes("StreamsRunning"));
  }

  async idle(): Promise<void> {
    await this.program.until("for its call to end", () => this.#callStates().length === 0);
  }

  async hold(): Promise<void> {
    await this.#perform("pause", "Paused");
  }

  async resume(): Promise<void> {
    await this.#perform("resume", "StreamsRunning");
  }

  async hangUp(): Promise<void> {
    this.program.type("terminate all");
    await this.idle();
  }

  protected async shownFor(uri: string): Promise<string | undefined> {
    const reports = [...this.log.matchAll(/Friend .*?<?(sip:[^>\s]+)>? is (.+)\n/g)];
    const words = reports.findLast(([, friend]) => friend === uri)?.[2];
    return words && (SHOWN[words] ?? words);
  }

  protected async sendRefer(uri: string): Promise<void> {
    this.program.type(`transfer ${uri}`);
  }

  /** It writes the header only when the call ends, so the format comes from the log. */
  protected async recordingFile(): Promise<GrowingWav | undefined> {
    const format = [...this.log.matchAll(/-->MSFileRec:.* to rate \[(\d+)\].* to channel \[(\d)\]/g)].at(-1);
    return (
      format && { path: join(this.folder, "heard.wav"), sampleRate: Number(format[1]), channels: Number(format[2]) }
    );
  }

  protected async quit(): Promise<void> {
    this.#isSignedIn = false;
    this.program.type("quit");
    await this.program.ended();
  }

  #launch(): RunningProgram {
    const { folder, options } = this;
    const buddies = options.buddies.map((buddy) => this.uriOf(buddy));
    writeFileSync(join(folder, "rc"), configuration(this.uri, buddies, this.#asList, options));
    const answering = options.incoming === "answer" ? ["-a"] : [];
    const args = ["-oL", pathOf("linphonec"), "-c", join(folder, "rc"), "-d", "3", ...answering];
    const program = new RunningProgram(`linphone ${this.user}`, pathOf("stdbuf"), args, { HOME: folder });
    if (options.incoming === "reject") program.onLine(/Receiving new incoming call/, () => program.type("terminate"));
    return program;
  }

  async #signIn(): Promise<void> {
    const { program, folder } = this;
    this.#isSignedIn = true;
    program.type(`soundcard use files\nplay ${join(folder, "tone.wav")}\nrecord ${join(folder, "heard.wav")}`);
    program.type("codec list\nstatus hook");
    await program.until("to list its codecs", () => this.log.includes("hook="));
    for (const [, index, name] of this.log.matchAll(/(\d+): (\S+) \(\d+\) (?:en|dis)abled/g)) {
      program.type(`codec ${name === this.options.codec ? "enable" : "disable"} ${index}`);
    }
    const start = this.log.length;
    program.type("status hook");
    await program.until("to choose its codec", () => this.log.includes("hook=", start));
    await program.until("to register", () => this.log.includes("to [LinphoneRegistrationOk]"));
    await program.until("to publish", () => this.log.includes("to publish state LinphonePublishOk"));
  }

  #transitions(start = 0): [call: string, state: string][] {
    const matches = this.log
      .slice(start)
      .matchAll(/CallSession \[(\w+)\] moving from state \w+ to LinphoneCall(\w+)\n/g);
    return Array.from(matches, ([, call = "", state = ""]) => [call, state]);
  }

  /** The states of the calls that have not ended. */
  #callStates(): string[] {
    return [...new Map(this.#transitions()).values()].filter((state) => !ENDED.includes(state));
  }

  async #perform(command: string, ...outcomes: string[]): Promise<string> {
    const start = this.log.length;
    this.program.type(command);
    const [, state] = await this.program.until(`for ${outcomes.join(" or ")} after ${command}`, () =>
      this.#transitions(start).find(([, reached]) => outcomes.includes(reached)),
    );
    return state;
  }
}
