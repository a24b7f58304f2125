import type { Dialog, Timer } from "../sip/index.ts";

/** What a phone that has restarted, or a proxy in front of one that is gone, says within the old dialog. */
const GONE = new Set([404, 408, 410, 430, 480, 481, 604]);

/** For a caller whose connection is down to make another. */
const RECONNECT_TIME = 15_000;

/** Tells a caller who has vanished from one who is only quiet, by asking within the dialog (RFC 3261 §11). */
export class Liveness {
  readonly #dialog: Dialog;
  readonly #interval: number;
  readonly #vanished: () => void;
  #asking = false;
  #stopped = false;
  #timer: Timer | undefined;

  constructor(dialog: Dialog, interval: number, vanished: () => void) {
    this.#dialog = dialog;
    this.#interval = interval;
    this.#vanished = vanished;
  }

  ask(): void {
    if (!this.#asking) this.#send(true);
  }

  #send(first: boolean): void {
    if (this.#stopped) return;
    this.#asking = true;
    this.#dialog.send(this.#dialog.build("OPTIONS"), ({ status, flow }) => {
      if (status < 200 || this.#stopped) return;
      const disconnected = flow === undefined && status === 503;
      if (disconnected && first) {
        this.#dialog.endpoint.clock.after(Math.min(RECONNECT_TIME, this.#interval), () => this.#send(false));
        return;
      }
      this.#asking = false;
      if (disconnected || GONE.has(status)) this.#vanished();
    });
  }

  /** While no media is due from the caller, its silence says nothing, so we ask at intervals. */
  expectMedia(due: boolean): void {
    if (due || this.#stopped) {
      this.#timer?.cancel();
      this.#timer = undefined;
    } else {
      this.#timer ??= this.#dialog.endpoint.clock.after(this.#interval, () => {
        this.#timer = undefined;
        this.expectMedia(false);
        this.ask();
      });
    }
  }

  stop(): void {
    this.#stopped = true;
    this.expectMedia(true);
  }
}
