import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { stripVTControlCharacters } from "node:util";

export interface BaresipEvent {
  readonly type: string;
  /** The call's. */
  readonly id?: string;
  readonly param?: string;
}

type Message =
  | (BaresipEvent & { readonly event: true })
  | { readonly event?: undefined; readonly ok: boolean; readonly data: string };

/** baresip's ctrl_tcp module: JSON commands, responses and events, each in a netstring. */
export class BaresipControl {
  readonly #socket: Socket;
  readonly #onEvent: (event: BaresipEvent) => void;
  readonly #unanswered: { resolve(data: string): void; reject(error: Error): void }[] = [];
  #buffer = Buffer.alloc(0);

  static async connect(port: number, onEvent: (event: BaresipEvent) => void): Promise<BaresipControl> {
    const socket = connect({ port, host: "127.0.0.1", noDelay: true });
    await once(socket, "connect");
    return new BaresipControl(socket, onEvent);
  }

  private constructor(socket: Socket, onEvent: (event: BaresipEvent) => void) {
    this.#socket = socket;
    this.#onEvent = onEvent;
    const abandon = (error: Error) => {
      for (const command of this.#unanswered.splice(0)) command.reject(error);
    };
    socket.on("data", (data) => this.#receive(data));
    socket.on("error", abandon);
    socket.on("close", () => abandon(new Error("baresip closed its control connection.")));
  }

  command(command: string, params = ""): Promise<string> {
    const json = JSON.stringify({ command, params });
    return new Promise((resolve, reject) => {
      if (this.#socket.destroyed) return reject(new Error(`baresip is gone and cannot ${command}.`));
      this.#unanswered.push({ resolve, reject });
      this.#socket.write(`${Buffer.byteLength(json)}:${json},`);
    });
  }

  #receive(data: Buffer): void {
    this.#buffer = Buffer.concat([this.#buffer, data]);
    for (;;) {
      const colon = this.#buffer.indexOf(":");
      if (colon < 0) return;
      const end = colon + 1 + Number(this.#buffer.toString("latin1", 0, colon));
      if (end >= this.#buffer.length) return;
      const message = JSON.parse(this.#buffer.toString("utf8", colon + 1, end)) as Message;
      this.#buffer = this.#buffer.subarray(end + 1);
      if (message.event) this.#onEvent(message);
      else if (message.ok) this.#unanswered.shift()?.resolve(stripVTControlCharacters(message.data));
      else this.#unanswered.shift()?.reject(new Error(`baresip refused a command: ${message.data}`));
    }
  }
}
