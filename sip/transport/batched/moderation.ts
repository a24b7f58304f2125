/** Milliseconds for which a busy socket is left to fill. */
export const GATHERING = 4;
/** A socket is busy once it has woken us this often, each time within `GATHERING` of the last. */
const QUICK_WAKES = 8;
/** Milliseconds without gathering after one that was not worth it, as when a lone peer waits for each answer. */
const PAUSE = 100;

/**
 * When to let datagrams gather, as a network card moderates its interrupts. Being woken costs more than serving a
 * message does, so a steady stream is read at intervals. A quiet socket and an overfull one are read at once.
 */
export class Moderation {
  #readAt = -Infinity;
  #quickWakes = 0;
  #pausedUntil = 0;
  #gathering = false;

  /** Takes in a read that emptied the socket. True if the next should wait. */
  read(datagrams: number, now: number): boolean {
    if (this.#gathering && datagrams === 1) this.#pausedUntil = now + PAUSE;
    if (this.#gathering) this.#quickWakes = datagrams > 1 ? QUICK_WAKES : 0;
    else this.#quickWakes = now - this.#readAt < GATHERING ? this.#quickWakes + 1 : 0;
    this.#readAt = now;
    return (this.#gathering = this.#quickWakes >= QUICK_WAKES && now >= this.#pausedUntil);
  }
}
