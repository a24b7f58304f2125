import { createReadStream, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { freePort } from "../free-port.ts";
import { pathOf } from "../programs.ts";
import { RunningProgram } from "../running-program.ts";
import { BaresipControl, type BaresipEvent } from "./baresip-control.ts";
import { Phone, type Codec, type PhoneOptions } from "./phone.ts";
import type { Recording } from "./tones.ts";
import { HEADER_BYTES, toneWav, type GrowingWav } from "./wav.ts";

/** It shows `away` as offline, `on-the-phone` as busy, and any other activity as online. */
export type BaresipStatus = "online" | "busy" | "offline";

const CODECS: Record<Codec, { readonly module: string; readonly name: string; readonly toneRate: number }> = {
  PCMU: { module: "g711", name: "PCMU/8000/1", toneRate: 8000 },
  PCMA: { module: "g711", name: "PCMA/8000/1", toneRate: 8000 },
  G722: { module: "g722", name: "G722/16000/1", toneRate: 16_000 },
  GSM: { module: "gsm", name: "GSM/8000/1", toneRate: 8000 },
  opus: { module: "opus", name: "opus/48000/2", toneRate: 48_000 },
};

function configuration(folder: string, controlPort: number, { codec }: Required<PhoneOptions>): string {
  return [
    "sip_listen 127.0.0.1:0",
    "net_interface 127.0.0.1",
    "dns_server 127.0.0.1:53",
    "module_path /usr/lib/baresip/modules",
    `audio_source aufile,${join(folder, "tone.wav")}`,
    `ausrc_srate ${CODECS[codec].toneRate}`,
    "ausrc_channels 1",
    "audio_player aubridge,out",
    "audio_alert aubridge,alert",
    `audio_path ${folder}`,
    `snd_path ${folder}`,
    "statmode_default off",
    `ctrl_tcp_listen 127.0.0.1:${controlPort}`,
    ...[CODECS[codec].module, "aufile", "aubridge", "sndfile", "srtp"].map((name) => `module ${name}.so`),
    ...["uuid", "account"].map((name) => `module_tmp ${name}.so`),
    ...["contact", "menu", "presence", "ctrl_tcp"].map((name) => `module_app ${name}.so`),
    "",
  ].join("\n");
}

function account(uri: string, { password, port, transport, codec, srtp, incoming }: Required<PhoneOptions>): string {
  const parameters = [
    `auth_pass=${password}`,
    `outbound="sip:127.0.0.1:${port};transport=${transport}"`,
    "regint=600",
    "pubint=600",
    `answermode=${incoming === "answer" ? "auto" : "manual"}`,
    `audio_codecs=${CODECS[codec].name}`,
    ...(srtp ? ["mediaenc=srtp-mand"] : []),
  ];
  return `<${uri}>;${parameters.join(";")}\n`;
}

/** Whether the latest PUBLISH in a SIP trace has this status and has been accepted. */
function isPublished(trace: string, basic: string): boolean {
  const start = trace.lastIndexOf("\nPUBLISH sip:");
  const [request = "", ...later] =
    start < 0
      ? []
      : trace
          .slice(start)
          .split(/^(?=SIP\/2\.0 |[A-Z]+ sips?:)/m)
          .slice(1);
  const branch = /;branch=(\w+)/.exec(request)?.[1];
  if (branch === undefined || !request.includes(`<basic>${basic}<`)) return false;
  return later.some((message) => message.startsWith("SIP/2.0 200") && message.includes(branch));
}

/** baresip 1.0, driven through its ctrl_tcp module. */
export class Baresip extends Phone<BaresipStatus> {
  /** Every event since it started. */
  readonly events: BaresipEvent[] = [];
  protected readonly program: RunningProgram;
  readonly #control: Promise<BaresipControl>;
  #call: { readonly id: string | undefined; readonly state: "ringing" | "up" } | undefined;

  /** Resolves once it has registered and published that it is online. */
  static async start(options: PhoneOptions): Promise<Baresip> {
    const phone = new Baresip(options, await freePort());
    try {
      await phone.#control;
      await phone.program.until("to register", () => /\{0\/\w+\/v4\} 200 /.test(phone.log));
      await phone.#published("open");
      return phone;
    } catch (error) {
      await phone.kill();
      throw error;
    }
  }

  private constructor(options: PhoneOptions, controlPort: number) {
    super(options);
    const { folder } = this;
    writeFileSync(join(folder, "tone.wav"), toneWav(this.tone, CODECS[this.options.codec].toneRate));
    writeFileSync(join(folder, "config"), configuration(folder, controlPort, this.options));
    writeFileSync(join(folder, "accounts"), account(this.uri, this.options));
    writeFileSync(
      join(folder, "contacts"),
      this.options.buddies.map((buddy) => `<${this.uriOf(buddy)}>;presence=p2p\n`).join(""),
    );
    const args = ["-o0", pathOf("baresip"), "-s", "-f", folder];
    this.program = new RunningProgram(`baresip ${this.user}`, pathOf("stdbuf"), args, { HOME: folder });
    this.#control = this.program
      .until("to be ready", () => this.log.includes("baresip is ready"))
      .then(() => BaresipControl.connect(controlPort, (event) => this.#observe(event)));
  }

  /** Any command of its menu. */
  async command(command: string, params?: string): Promise<string> {
    return (await this.#control).command(command, params);
  }

  async setStatus(status: "online" | "offline"): Promise<void> {
    await this.command(`presence_${status}`);
    await this.#published(status === "online" ? "open" : "closed");
  }

  async dial(target: string): Promise<void> {
    const { type, param } = await this.#perform("dial", this.uriOf(target), "CALL_ESTABLISHED", "CALL_CLOSED");
    if (type === "CALL_CLOSED") throw this.program.error(`could not call ${target}: ${param}`);
  }

  async ringing(): Promise<void> {
    await this.program.until("to ring", () => this.#call?.state === "ringing");
  }

  async answer(): Promise<void> {
    await this.ringing();
    await this.#perform("accept", "", "CALL_ESTABLISHED");
  }

  async reject(): Promise<void> {
    await this.ringing();
    await this.hangUp();
  }

  async inCall(): Promise<void> {
    await this.program.until("to be in a call", () => this.#call?.state === "up");
  }

  async idle(): Promise<void> {
    await this.program.until("for its call to end", () => this.#call === undefined);
  }

  async hold(): Promise<void> {
    await this.#perform("hold", "", "CALL_REMOTE_SDP");
  }

  async resume(): Promise<void> {
    await this.#perform("resume", "", "CALL_REMOTE_SDP");
  }

  async hangUp(): Promise<void> {
    await this.command("hangup");
    await this.idle();
  }

  override async listen(seconds?: number): Promise<Recording> {
    this.#checkStillRecording();
    return super.listen(seconds);
  }

  override async hears(...tones: number[]): Promise<Recording> {
    this.#checkStillRecording();
    return super.hears(...tones);
  }

  protected async shownFor(uri: string): Promise<string | undefined> {
    const row = (await this.command("contacts")).split("\n").find((line) => line.includes(`<${uri}>`));
    return /\w+/.exec(row ?? "")?.[0].toLowerCase();
  }

  protected async sendRefer(uri: string): Promise<void> {
    await this.command("transfer", uri);
  }

  protected async recordingFile(): Promise<GrowingWav | undefined> {
    const path = [...this.log.matchAll(/dumping decode audio to (.+\.wav)/g)].at(-1)?.[1];
    if (path === undefined) return undefined;
    const header = await buffer(createReadStream(path, { end: HEADER_BYTES - 1 }));
    if (header.length < HEADER_BYTES) return undefined;
    return { path, channels: header.readUInt16LE(22), sampleRate: header.readUInt32LE(24) };
  }

  protected async quit(): Promise<void> {
    await this.program.stop();
  }

  /** On hold it restarts its player without the recording filter, for the rest of the call. */
  #checkStillRecording(): void {
    const sinceRecording = this.log.slice(this.log.lastIndexOf("dumping decode audio"));
    if (/Call established[^]*player started/.test(sinceRecording)) {
      throw new Error("baresip records nothing once a call has been on hold. Listen with linphone.");
    }
  }

  /** A status set before the last PUBLISH is answered would start a second publication, which it never removes. */
  async #published(basic: string): Promise<void> {
    await this.program.until(`to publish ${basic}`, () => isPublished(this.log, basic));
  }

  async #perform(command: string, params: string, ...outcomes: string[]): Promise<BaresipEvent> {
    const start = this.events.length;
    await this.command(command, params);
    return this.program.until(`for ${outcomes.join(" or ")} after ${command}`, () =>
      this.events.slice(start).find(({ type }) => outcomes.includes(type)),
    );
  }

  #observe(event: BaresipEvent): void {
    const { type, id } = event;
    this.events.push(event);
    if (type === "CALL_INCOMING") this.#call = { id, state: "ringing" };
    if (type === "CALL_ESTABLISHED") this.#call = { id, state: "up" };
    // After a failed transfer it hangs up, and reports no CALL_CLOSED.
    if (["CALL_CLOSED", "TRANSFER_FAILED"].includes(type) && id === this.#call?.id) this.#call = undefined;
    if (type === "CALL_INCOMING" && this.options.incoming === "reject") {
      // This fails only if the phone is being stopped, which ends the call too.
      this.command("hangup").catch(() => {});
    }
    this.program.wake();
  }
}
