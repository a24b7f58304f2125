import type { Catalogue } from "../codecs/catalogue.ts";
import { MixRoom } from "../mix/room.ts";
import { RelayRoom } from "../relay/room.ts";
import type { Room } from "../rtp/leg.ts";
import { RtpSession } from "../rtp/session.ts";
import { Pacer } from "./pacer.ts";
import { PortPair } from "./port-pair.ts";
import type { Command, OpenCommand, ProcessOptions, Reply, StreamNotice } from "./protocol.ts";

const POLL_INTERVAL_MS = 100;
const BUSY_PORT_CODES: readonly unknown[] = ["EADDRINUSE", "EACCES"];
const DONE: Reply = { type: "done" };

interface Stream {
  readonly room: number;
  readonly ports: PortPair;
  readonly session: RtpSession;
}

const ORIGIN = performance.timeOrigin;

/** Milliseconds since 1970 that never step, whatever happens to the system's clock. */
function now(): number {
  return ORIGIN + performance.now();
}

/** The rooms of one media process, joined to real sockets and real time. */
export class Engine {
  readonly #options: ProcessOptions;
  readonly #catalogue: Catalogue;
  readonly #notify: (stream: number, notice: StreamNotice) => void;
  readonly #rooms = new Map<number, Room>();
  readonly #streams = new Map<number, Stream>();
  #pacer: Pacer | undefined;
  #pollAt = 0;

  constructor(options: ProcessOptions, catalogue: Catalogue, notify: (stream: number, notice: StreamNotice) => void) {
    this.#options = options;
    this.#catalogue = catalogue;
    this.#notify = notify;
  }

  async execute(command: Command): Promise<Reply> {
    if (command.type === "ping") return DONE;
    if (command.type === "open") return this.#open(command);
    const stream = this.#streams.get(command.stream);
    if (stream === undefined) return { type: "refused", busy: false, cause: "no such stream" };
    switch (command.type) {
      case "configure":
        stream.session.configure(command.settings, now());
        return DONE;
      case "statistics":
        return { type: "statistics", statistics: stream.session.statistics() };
      case "close":
        stream.session.close(now());
        stream.ports.close();
        this.#streams.delete(command.stream);
        if (![...this.#streams.values()].some(({ room }) => room === stream.room)) this.#rooms.delete(stream.room);
        return DONE;
    }
  }

  async #open({ stream, room: roomId, mode, kind, port, resumption }: OpenCommand): Promise<Reply> {
    let ports: PortPair;
    try {
      ports = await PortPair.open(this.#options.host, port);
    } catch (error) {
      if (!(error instanceof Error)) throw error;
      return { type: "refused", busy: "code" in error && BUSY_PORT_CODES.includes(error.code), cause: error.message };
    }
    const room = this.#rooms.get(roomId) ?? (mode === "mix" ? new MixRoom(this.#catalogue) : new RelayRoom());
    this.#rooms.set(roomId, room);
    const session = new RtpSession({
      kind,
      room,
      wire: ports,
      mediaTimeoutMs: this.#options.mediaTimeoutMs,
      resumption,
      events: {
        source: (ssrc) => this.#notify(stream, { type: "source", ssrc }),
        digit: (digit) => this.#notify(stream, { type: "digit", digit }),
        silent: () => this.#notify(stream, { type: "silent" }),
        checkpoint: (latest) => this.#notify(stream, { type: "checkpoint", resumption: latest }),
      },
    });
    ports.listen((channel, datagram, from) => session.receive(channel, datagram, from, now()));
    this.#streams.set(stream, { room: roomId, ports, session });
    if (this.#pacer === undefined) this.#sleep((this.#pacer = new Pacer(now())));
    return DONE;
  }

  /** Timers run before sockets are read. Going on through `setImmediate` lets a tick see the packets that wait. */
  #sleep(pacer: Pacer): void {
    setTimeout(() => setImmediate(() => this.#wake(pacer)), Math.ceil(pacer.nextAt - now()));
  }

  #wake(pacer: Pacer): void {
    const time = now();
    for (let ticks = pacer.due(time); ticks > 0; ticks--) {
      for (const room of this.#rooms.values()) room.tick(time);
    }
    if (time >= this.#pollAt) {
      this.#pollAt = time + POLL_INTERVAL_MS;
      for (const { session } of this.#streams.values()) session.poll(time);
    }
    if (this.#streams.size > 0) this.#sleep(pacer);
    else this.#pacer = undefined;
  }
}
