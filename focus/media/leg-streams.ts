import type {
  MediaKind,
  MediaRoom,
  MediaStream,
  StreamEvents,
  StreamSettings,
  StreamSnapshot,
} from "../../mixer/index.ts";
import type { LegControls } from "./leg-controls.ts";
import type { LegEvents } from "./leg.ts";
import { reopen } from "./reopening.ts";

interface OpenStream {
  readonly stream: MediaStream;
  /** Tells its events from the late ones of an earlier stream of the kind. */
  readonly opening: symbol;
  receiving: boolean;
  ssrc?: number | undefined;
  /** How many packets had come when the stream last reported silence. */
  silentAt?: number;
}

/** The mixer's streams of one leg, one of each kind at most, and their events joined into the leg's. */
export class LegStreams {
  readonly party: string;
  readonly #room: MediaRoom;
  readonly #events: Omit<LegEvents, "renegotiate">;
  readonly #controls: LegControls;
  readonly #open = new Map<MediaKind, OpenStream>();
  #closed = false;

  constructor(room: MediaRoom, events: Omit<LegEvents, "renegotiate">, controls: LegControls, party: string) {
    this.party = party;
    this.#controls = controls;
    this.#room = room;
    this.#events = events;
  }

  port(kind: MediaKind): number | undefined {
    return this.#open.get(kind)?.stream.port;
  }

  ssrc(kind: MediaKind): number | undefined {
    return this.#open.get(kind)?.ssrc;
  }

  snapshot(kind: MediaKind): StreamSnapshot | undefined {
    return this.#open.get(kind)?.stream.snapshot;
  }

  /** With a snapshot, on the ports that it names if they can be had. */
  async open(kind: MediaKind, snapshot?: StreamSnapshot): Promise<void> {
    const opening = Symbol(kind);
    const whileOpen = (act: (open: OpenStream) => void): void => {
      const open = this.#open.get(kind);
      if (open?.opening === opening) act(open);
    };
    const events: StreamEvents = {
      snapshotChanged: () => whileOpen(() => this.#events.snapshotChanged?.()),
      source: (ssrc) =>
        whileOpen((open) => {
          open.ssrc = ssrc;
          this.#events.changed();
        }),
      digit: (digit) => whileOpen(() => this.#events.digit(digit)),
      played: () => whileOpen(() => this.#controls.played()),
      silent: () => whileOpen((open) => this.#onSilent(open)),
      failed: (cause) => whileOpen(() => this.#events.failed(cause)),
    };
    const stream = await (snapshot === undefined
      ? this.#room.openStream(kind, events, this.party)
      : reopen(this.#room, kind, snapshot, events, this.party));
    if (this.#closed || this.#open.has(kind)) return stream.close();
    this.#open.set(kind, { stream, opening, receiving: false, ssrc: snapshot?.resumption.source });
    this.#controls.attach(stream, kind === "audio");
  }

  configure(kind: MediaKind, settings: StreamSettings): void {
    const open = this.#open.get(kind);
    if (open === undefined) return;
    if (open.receiving !== settings.receive) open.silentAt = undefined;
    open.receiving = settings.receive;
    open.stream.configure(settings);
  }

  keepOnly(kinds: readonly MediaKind[]): void {
    for (const [kind, { stream }] of this.#open) {
      if (kinds.includes(kind)) continue;
      this.#open.delete(kind);
      this.#controls.detach(stream);
      stream.close();
    }
  }

  close(): void {
    this.#closed = true;
    this.keepOnly([]);
  }

  #onSilent(silent: OpenStream): void {
    const receiving = [...this.#open.values()].filter((open) => open.receiving);
    if (receiving.every((open) => open === silent)) this.#events.silent();
    else void this.#checkSilence(silent, receiving);
  }

  /** The mixer does not say when a silence ends, so another stream's report holds only while its count stands still. */
  async #checkSilence(silent: OpenStream, receiving: readonly OpenStream[]): Promise<void> {
    // A stream without statistics is closed or failing, and that is reported in its own way.
    const counts = await Promise.all(receiving.map(({ stream }) => stream.statistics())).catch(() => undefined);
    if (counts === undefined || this.#closed) return;
    silent.silentAt = counts[receiving.indexOf(silent)]?.packetsReceived;
    if (receiving.some((open, index) => open.silentAt !== counts[index]?.packetsReceived)) return;
    for (const open of receiving) open.silentAt = undefined;
    this.#events.silent();
  }
}
