import { mkdtempSync, watch } from "node:fs";
import { rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { isIsolated } from "../isolation.ts";
import type { RunningProgram } from "../running-program.ts";
import { DOMAIN, passwordOf } from "../server-process.ts";
import { levelOf, TONES, tonesIn, type Recording } from "./tones.ts";
import { readEnd, type GrowingWav } from "./wav.ts";

export type Codec = "PCMU" | "PCMA" | "G722" | "opus" | "GSM";

export interface PhoneOptions {
  readonly user: string;
  /** The server's port on 127.0.0.1 for this transport. */
  readonly port: number;
  readonly password?: string;
  readonly domain?: string;
  /** Over TLS the phone accepts any certificate. */
  readonly transport?: "udp" | "tcp" | "tls";
  /** The only one that it offers or accepts. */
  readonly codec?: Codec;
  /** SDES-SRTP, and no call without it. */
  readonly srtp?: boolean;
  /** What it says in a call, in hertz. */
  readonly tone?: number;
  /** The users whose presence it subscribes to. */
  readonly buddies?: readonly string[];
  /** With "manual" it rings until `answer` or `reject`. */
  readonly incoming?: "answer" | "reject" | "manual";
}

/** What the drivers share. `Shown` is the statuses that the phone can tell apart. One call at a time. */
export abstract class Phone<Shown extends string = string> {
  readonly user: string;
  readonly uri: string;
  readonly tone: number;
  protected readonly options: Required<PhoneOptions>;
  protected readonly folder: string;
  protected abstract program: RunningProgram;

  protected constructor(options: PhoneOptions) {
    if (!isIsolated) throw new Error("Softphones run only under test/support/isolated.");
    const { user, port, password = passwordOf(user), domain = DOMAIN, transport = "udp", codec = "PCMU" } = options;
    const { srtp = false, tone = TONES[0], buddies = [], incoming = "answer" } = options;
    this.options = { user, port, password, domain, transport, codec, srtp, tone, buddies, incoming };
    this.user = user;
    this.uri = this.uriOf(user);
    this.tone = tone;
    this.folder = mkdtempSync(join(tmpdir(), "moim-phone-"));
  }

  /** Everything it has printed, with the SIP messages that it sent and received. */
  get log(): string {
    return this.program.output;
  }

  /** Neither phone has a command for any other status. */
  abstract setStatus(status: "online" | "offline"): Promise<void>;
  /** Calls a user, a room or a URI, and resolves once answered. Rejects, with the reason, when the call fails. */
  abstract dial(target: string): Promise<void>;
  /** Resolves while an incoming call is ringing. */
  abstract ringing(): Promise<void>;
  abstract answer(): Promise<void>;
  /** baresip says 486 and linphone 603. */
  abstract reject(): Promise<void>;
  /** Resolves while a call is up, whoever made it. */
  abstract inCall(): Promise<void>;
  /** Resolves while there is no call. */
  abstract idle(): Promise<void>;
  abstract hold(): Promise<void>;
  abstract resume(): Promise<void>;
  abstract hangUp(): Promise<void>;
  protected abstract shownFor(uri: string): Promise<string | undefined>;
  protected abstract sendRefer(uri: string): Promise<void>;
  protected abstract recordingFile(): Promise<GrowingWav | undefined>;
  protected abstract quit(): Promise<void>;

  /** Resolves while the phone shows this status for a buddy. */
  async sees(buddy: string, status: Shown): Promise<void> {
    let shown: string | undefined;
    await this.program.until(
      () => `to see ${buddy} ${status}, and shows ${shown ?? "nothing"}`,
      async () => (shown = await this.shownFor(this.uriOf(buddy))) === status,
    );
  }

  /**
   * Sends a REFER inside the call and gives the status of the final sipfrag. To both phones this is a transfer:
   * baresip then hangs up whatever the outcome, and linphone if it succeeded.
   */
  async refer(target: string): Promise<number> {
    const start = this.log.length;
    await this.sendRefer(this.uriOf(target));
    const finalSipfrag = /^Content-Type: *message\/sipfrag.*\r?\n(?:.+\r?\n)*\r?\nSIP\/2\.0 ([2-6]\d\d)/im;
    const [, status] = await this.program.until("for a final sipfrag", () => finalSipfrag.exec(this.log.slice(start)));
    return Number(status);
  }

  /** All that it has heard so far: for baresip in the latest call, for linphone in all of them. */
  async recording(): Promise<Recording> {
    return readEnd(await this.program.until("to start recording", () => this.recordingFile()), Infinity);
  }

  /** What it hears from now on, for so long. baresip records only while packets arrive. */
  listen(seconds = 1): Promise<Recording> {
    return this.#hear(`for ${seconds} s of audio`, seconds, () => true);
  }

  /** Waits for a second, from now on, that has all these tones in it, and gives that second. */
  hears(...tones: number[]): Promise<Recording> {
    return this.#hear(`to hear ${tones.join(" and ")} Hz`, 1, (heard) => tonesIn(heard, tones).length === tones.length);
  }

  /** Signs off as a user would, with BYE, unpublish and unregister, and deletes its files. */
  async stop(): Promise<void> {
    await this.quit();
    await this.kill();
  }

  /** Vanishes without a word. */
  async kill(): Promise<void> {
    await this.program.stop("SIGKILL");
    await rm(this.folder, { recursive: true, force: true });
  }

  protected uriOf(target: string): string {
    return target.includes(":") ? target : `sip:${target}@${this.options.domain}`;
  }

  async #hear(what: string, seconds: number, isWanted: (heard: Recording) => boolean): Promise<Recording> {
    let start: { path: string; total: number } | undefined;
    let heard: Recording | undefined;
    const levels = (last: Recording) =>
      TONES.map((hertz) => `${hertz} Hz at ${levelOf(last, hertz).toFixed(3)}`).join(", ");
    const watcher = watch(this.folder, () => this.program.wake());
    const look = async () => {
      const file = await this.recordingFile();
      if (file === undefined) return undefined;
      const { total } = await readEnd(file, 0);
      if (start?.path !== file.path) start = { path: file.path, total };
      if (total < start.total + seconds) return undefined;
      heard = await readEnd(file, seconds);
      return isWanted(heard) && heard;
    };
    return this.program
      .until(() => `${what}, and heard ${heard ? levels(heard) : "too little"}`, look, 15_000 + 1000 * seconds)
      .finally(() => watcher.close());
  }
}
