import type { MediaProcess } from "./media-process.ts";
import type { PortRange } from "./port-range.ts";

/** Each process's port for WebRTC: taken from the range for its first browser, and kept until the process ends. */
export class WebRtcPorts {
  readonly #range: PortRange;
  readonly #ports = new WeakMap<MediaProcess, Promise<number | undefined>>();

  constructor(range: PortRange) {
    this.#range = range;
  }

  /** Undefined if the process ended meanwhile. After a rejection, the next call tries afresh. */
  of(process: MediaProcess): Promise<number | undefined> {
    const known = this.#ports.get(process);
    if (known !== undefined) return known;
    const port = this.#listen(process);
    this.#ports.set(process, port);
    port.catch(() => this.#ports.delete(process));
    return port;
  }

  async release(process: MediaProcess): Promise<void> {
    const port = await this.#ports.get(process)?.catch(() => undefined);
    if (port !== undefined) this.#range.release(port);
  }

  async #listen(process: MediaProcess): Promise<number | undefined> {
    for (let untried = this.#range.available; untried > 0; untried--) {
      const port = this.#range.take();
      if (port === undefined) break;
      const reply = await process.request({ type: "listen", port });
      if (reply?.type === "done") return port;
      this.#range.release(port);
      if (reply?.type !== "refused") return undefined;
      if (!reply.busy) throw new Error(reply.cause);
    }
    throw new Error("No media port is free");
  }
}
