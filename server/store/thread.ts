import { createRequire } from "node:module";
import { Worker } from "node:worker_threads";
import type { Call, Operations, Reply } from "./contract.ts";

type Outcome<Name extends keyof Operations> = Awaited<ReturnType<Operations[Name]>>;

interface Caller {
  resolve(value: unknown): void;
  reject(error: Error): void;
}

/** The calling side of the store's worker thread. */
export class StoreThread {
  // The built file needs none of the loaders that this process may have been started with.
  readonly #worker = new Worker(createRequire(import.meta.url).resolve("#store-worker"), { execArgv: [] });
  readonly #callers = new Map<number, Caller>();
  #lastId = 0;
  #ended: Error | undefined;

  constructor() {
    this.#worker.on("message", (reply: Reply) => {
      const caller = this.#callers.get(reply.id);
      this.#callers.delete(reply.id);
      if ("error" in reply) caller?.reject(new Error(reply.error));
      else caller?.resolve(reply.value);
    });
    this.#worker.on("error", (error) => this.#end(new Error(`the store's thread failed: ${error.message}`)));
    this.#worker.on("exit", () => this.#end(new Error("the store is closed")));
  }

  call<Name extends keyof Operations>(
    operation: Name,
    ...parameters: Parameters<Operations[Name]>
  ): Promise<Outcome<Name>> {
    if (this.#ended !== undefined) return Promise.reject(this.#ended);
    return new Promise((resolve, reject) => {
      const call: Call = { id: ++this.#lastId, operation, parameters };
      this.#worker.postMessage(call);
      this.#callers.set(call.id, { resolve, reject });
    });
  }

  async stop(): Promise<void> {
    await this.#worker.terminate();
  }

  #end(reason: Error): void {
    this.#ended ??= reason;
    for (const caller of this.#callers.values()) caller.reject(this.#ended);
    this.#callers.clear();
  }
}
