import { Session } from "node:inspector/promises";

/** V8's block coverage of the product's code. Only what is loaded after `start` is counted by block. */
export class Coverage {
  readonly #session = new Session();
  readonly #seen = new Set<string>();

  async start() {
    this.#session.connect();
    await this.#session.post("Profiler.enable");
    await this.#session.post("Profiler.startPreciseCoverage", { callCount: true, detailed: true });
    return this;
  }

  /** Whether a block has run since the last call that never had before. */
  async grew() {
    const before = this.#seen.size;
    for (const { url, functions } of (await this.#session.post("Profiler.takePreciseCoverage")).result) {
      if (!url.startsWith("file:") || /\/(node_modules|test)\//.test(url)) continue;
      for (const { startOffset, count } of functions.flatMap(({ ranges }) => ranges)) {
        if (count > 0) this.#seen.add(`${url} ${startOffset}`);
      }
    }
    return this.#seen.size > before;
  }
}
