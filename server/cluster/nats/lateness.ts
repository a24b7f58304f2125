const TOO_LATE_MS = 2000;
/** A backlog is read in a burst. Frames that stay late for this long show that a clock has been set. */
const SETTLED_MS = 1000;
/** Twice the fastest that NTP slews a clock. */
const DRIFT = 0.001;

/**
 * Tells frames that have waited, as in a socket's buffer through a partition or a pause. The two clocks need not
 * agree, since each frame is measured against the sender's quickest.
 */
export class Lateness {
  #quickest = Infinity;
  #quickestAt = 0;
  #lateSince: number | undefined;
  #lastAt = 0;

  isLate(sentAt: number, now: number): boolean {
    const lag = now - sentAt;
    const usual = this.#quickest + DRIFT * Math.max(0, now - this.#quickestAt);
    if (now - this.#lastAt > SETTLED_MS) this.#lateSince = undefined;
    this.#lastAt = now;
    const seemsLate = lag - usual > TOO_LATE_MS;
    if (seemsLate && now - (this.#lateSince ??= now) < SETTLED_MS) return true;
    if (seemsLate || lag < usual) {
      this.#quickest = lag;
      this.#quickestAt = now;
    }
    this.#lateSince = undefined;
    return false;
  }
}
