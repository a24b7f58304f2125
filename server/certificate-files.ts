// The operator's certificate and key, which may be renewed under a running server.
import { createPrivateKey, X509Certificate } from "node:crypto";
import { stat } from "node:fs/promises";
import { createSecureContext } from "node:tls";
import type { Clock, Timer } from "../sip/index.ts";
import { messageOf, readSettingFile } from "./listen.ts";
import type { Log } from "./log.ts";
import type { Identity } from "./web/certificate.ts";

export interface CertificatePaths {
  readonly tlsCert: string;
  readonly tlsKey: string;
}

interface Pair extends Identity {
  readonly leaf: X509Certificate;
}

/** Polled, since a watch follows neither a swapped symbolic link nor a replaced folder. */
const POLL = 1000;
const DAY = 24 * 3600_000;
const WARNED_BEFORE_END = 14 * DAY;

async function readPair({ tlsCert, tlsKey }: CertificatePaths): Promise<Pair> {
  const [cert, key] = [await readSettingFile("--tls-cert", tlsCert), await readSettingFile("--tls-key", tlsKey)];
  try {
    const leaf = new X509Certificate(cert);
    // OpenSSL itself lets a key of another algorithm pass, and then fails every handshake.
    if (!leaf.checkPrivateKey(createPrivateKey(key))) throw new Error("the key belongs to another certificate");
    createSecureContext({ cert, key });
    return { cert, key, leaf };
  } catch (error) {
    throw new Error(`--tls-cert and --tls-key are not a PEM certificate and its key: ${messageOf(error)}.`, {
      cause: error,
    });
  }
}

/** Differs whenever what the paths lead to may have changed. */
async function stampOf({ tlsCert, tlsKey }: CertificatePaths): Promise<string> {
  const stamps = [tlsCert, tlsKey].map((path) =>
    stat(path).then(
      (file) => (file.isFile() ? `${file.dev} ${file.ino} ${file.size} ${file.ctimeMs}` : "no file"),
      () => "missing",
    ),
  );
  return (await Promise.all(stamps)).join();
}

function endOf({ leaf }: Pair): number {
  return Date.parse(leaf.validTo);
}

function factsOf(pair: Pair): object {
  return { serial: pair.leaf.serialNumber, expires: new Date(endOf(pair)).toISOString() };
}

export class CertificateFiles {
  readonly #paths: CertificatePaths;
  readonly #clock: Clock;
  readonly #log: Log;
  #pair: Pair;
  #stampRead: string;
  #stampSeen: string;
  #warnedAt = -Infinity;
  #present: ((identity: Identity) => void) | undefined;
  #poll: Timer | undefined;
  #turn = Promise.resolve();

  /** Rejects with what to mend. */
  static async open(paths: CertificatePaths, clock: Clock, log: Log): Promise<CertificateFiles> {
    const stamp = await stampOf(paths);
    return new CertificateFiles(paths, clock, log, await readPair(paths), stamp);
  }

  private constructor(paths: CertificatePaths, clock: Clock, log: Log, pair: Pair, stamp: string) {
    this.#paths = paths;
    this.#clock = clock;
    this.#log = log;
    this.#pair = pair;
    this.#stampRead = this.#stampSeen = stamp;
  }

  get identity(): Identity {
    return { cert: this.#pair.cert, key: this.#pair.key };
  }

  /** Of the certificate in use, in milliseconds since the epoch. */
  get end(): number {
    return endOf(this.#pair);
  }

  /** Presents each good pair that the files hold from now on. */
  follow(present: (identity: Identity) => void): void {
    this.#present = present;
    this.#pollSoon();
  }

  reload(): Promise<void> {
    return this.#inTurn(() => this.#load());
  }

  close(): void {
    this.#present = undefined;
    this.#poll?.cancel();
  }

  #inTurn(step: () => Promise<void>): Promise<void> {
    return (this.#turn = this.#turn.then(step));
  }

  #pollSoon(): void {
    if (this.#present === undefined) return;
    this.#warnOfEnd();
    this.#poll = this.#clock.after(POLL, () => void this.#inTurn(() => this.#look()));
  }

  /** Files are read once they have stood still for a poll, since a renewal writes one after the other. */
  async #look(): Promise<void> {
    const stamp = await stampOf(this.#paths);
    if (stamp !== this.#stampRead && stamp === this.#stampSeen) await this.#load();
    this.#stampSeen = stamp;
    this.#pollSoon();
  }

  async #load(): Promise<void> {
    this.#stampRead = await stampOf(this.#paths);
    try {
      const pair = await readPair(this.#paths);
      if (pair.cert.equals(this.#pair.cert)) return this.#log("info", "The certificate is unchanged", factsOf(pair));
      if (endOf(pair) < Math.min(this.#clock.now(), this.end)) throw new Error(`It expired on ${pair.leaf.validTo}.`);
      this.#present?.({ cert: pair.cert, key: pair.key });
      this.#pair = pair;
      this.#log("info", "The certificate was reloaded", factsOf(pair));
    } catch (error) {
      this.#log("error", "The new certificate was refused; the old one stays", { cause: messageOf(error) });
    }
  }

  /** Daily, and for a short-lived certificate only in the last fifth of its life. */
  #warnOfEnd(): void {
    const now = this.#clock.now();
    const notice = Math.min(WARNED_BEFORE_END, (this.end - Date.parse(this.#pair.leaf.validFrom)) / 5);
    if (this.end - now > notice || now - this.#warnedAt < DAY) return;
    this.#warnedAt = now;
    this.#log(
      "warn",
      now > this.end ? "The certificate has expired" : "The certificate expires soon",
      factsOf(this.#pair),
    );
  }
}
