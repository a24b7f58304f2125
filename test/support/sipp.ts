import { createSocket } from "node:dgram";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { pathOf } from "./programs.ts";
import { RunningProgram } from "./running-program.ts";
import { DOMAIN } from "./server-process.ts";

const POLL_MS = 20;

export type Steps = readonly (string | Steps)[];

export interface SippOptions {
  readonly serverPort: number;
  readonly port: number;
  readonly user: string;
  /** The user whom its requests are for. */
  readonly callee: string;
  readonly steps: Steps;
}

export interface Traced {
  readonly sent: boolean;
  /** A request's method, or a response's status and method. */
  readonly kind: string;
  readonly text: string;
}

const flatten = (steps: Steps): string[] => steps.flatMap((step) => (typeof step === "string" ? step : flatten(step)));

/**
 * One SIPp that plays one call on loopback. It retransmits nothing and lets pass what it does not expect, so that a
 * busy machine cannot derail it. Whether anything came that should not have is for the test to read in `messages`.
 */
export class Sipp {
  readonly #program: RunningProgram;
  readonly #trace: string;
  readonly #port: number;

  constructor({ serverPort, port, user, callee, steps }: SippOptions) {
    const folder = mkdtempSync(join(tmpdir(), "moim-sipp-"));
    const scenario = join(folder, "scenario.xml");
    writeFileSync(scenario, ['<?xml version="1.0"?>', "<scenario>", ...flatten(steps), "</scenario>"].join("\n"));
    this.#trace = join(folder, "messages.log");
    this.#port = port;
    const server = `127.0.0.1:${serverPort}`;
    const args = [
      [server, "-rsa", server, "-p", String(port), "-i", "127.0.0.1", "-mi", "127.0.0.1", "-ci", "127.0.0.1"],
      ["-sf", scenario, "-s", callee, "-key", "user", user, "-auth_uri", `${callee}@${DOMAIN}`],
      ["-m", "1", "-r", "100", "-nr", "-default_behaviors", "none", "-nostdin"],
      ["-trace_msg", "-message_file", this.#trace],
    ];
    const program = (this.#program = new RunningProgram("sipp", pathOf("sipp"), args.flat(), process.env));
    const poll = setInterval(() => program.wake(), POLL_MS);
    onTestFinished(async () => {
      clearInterval(poll);
      await program.stop("SIGKILL");
      rmSync(folder, { recursive: true, force: true });
    });
  }

  /** In order, without cues and retransmissions. */
  get messages(): Traced[] {
    const log = existsSync(this.#trace) ? readFileSync(this.#trace, "utf8") : "";
    const traced = new Map<string, Traced>();
    for (const entry of log.split(/^-{20,}.*\n/m)) {
      const [, direction, text = ""] = /^UDP message (sent|received).*\n\n([^]*\r\n\r\n)/.exec(entry) ?? [];
      const [status, method] = [/^SIP\/2\.0 (\d+)/, /^CSeq: \d+ (\w+)/m].map((pattern) => pattern.exec(text)?.[1]);
      if (method === undefined || method === "CUE" || traced.has(text)) continue;
      traced.set(text, { sent: direction === "sent", kind: status ? `${status} ${method}` : method, text });
    }
    return [...traced.values()];
  }

  /** The kinds of message that it has received, but for 100 and challenges. */
  get heard(): string[] {
    return this.messages.filter(({ sent, kind }) => !sent && !/^(100|401|407) /.test(kind)).map(({ kind }) => kind);
  }

  async listening(): Promise<this> {
    const address = ` 0100007F:${this.#port.toString(16).toUpperCase().padStart(4, "0")} `;
    await this.#program.until("to listen", () => readFileSync("/proc/net/udp", "utf8").includes(address));
    return this;
  }

  hears(kind: string, times = 1): Promise<Traced> {
    return this.#program.until(
      () => `for ${kind}, after ${this.#story()}`,
      () => this.messages.filter((message) => !message.sent && message.kind === kind)[times - 1],
    );
  }

  /** Lets a phone go on from its `cued` step. */
  async cue(): Promise<void> {
    const { text } = await this.hears("INVITE");
    const headers = text.match(/^(?:Via|From|To|Call-ID): .*/gm) ?? [];
    const cue = ["CUE sip:127.0.0.1 SIP/2.0", ...headers, "CSeq: 1 CUE", "Content-Length: 0", "", ""].join("\r\n");
    const socket = createSocket("udp4");
    await new Promise((sent) => socket.send(cue, this.#port, "127.0.0.1", sent));
    socket.close();
  }

  /** Rejects unless it gets to the end of its scenario. */
  async finished(): Promise<void> {
    const status = await this.#program.until(
      () => `to finish, after ${this.#story()}`,
      () => Promise.race([this.#program.exited, Promise.resolve(undefined)]),
    );
    if (status !== 0) throw this.#program.error(`ended with ${status}, after ${this.#story()}`);
  }

  #story(): string {
    return this.messages.map(({ sent, kind }) => `${sent ? "sending" : "receiving"} ${kind}`).join(", ");
  }
}
