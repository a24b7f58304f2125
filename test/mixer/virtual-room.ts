import type { Codec, Encoder } from "../../mixer/codecs/codec.ts";
import {
  type MediaKind,
  MIXED_FORMATS,
  type PayloadFormat,
  type Resumption,
  type RoomMode,
  type Standing,
  type StreamSettings,
} from "../../mixer/index.ts";
import { MixRoom } from "../../mixer/mix/room.ts";
import { RelayRoom } from "../../mixer/relay/room.ts";
import type { Endpoint } from "../../mixer/rtp/latch.ts";
import { type Room, TICK_MS } from "../../mixer/rtp/leg.ts";
import { isRtcp } from "../../mixer/rtp/packet.ts";
import { RtpSession } from "../../mixer/rtp/session.ts";
import { type Channel, Transport } from "../../mixer/rtp/transport.ts";
import { settingsFor } from "./formats.ts";
import { catalogue, Handset } from "./handset.ts";
import type { Sound } from "./sound.ts";

export const MEDIA_TIMEOUT_MS = 10_000;

export interface Datagram {
  readonly channel: Channel;
  readonly bytes: Buffer;
  readonly to: Endpoint;
  readonly at: number;
}

export interface JoinOptions extends Partial<StreamSettings> {
  readonly kind?: MediaKind;
  readonly resumption?: Resumption;
  readonly party?: string;
  readonly standing?: Standing;
}

/** A handset joined to a session by a network that a test controls. */
export class Phone extends Handset {
  readonly session: RtpSession<Transport>;
  readonly events: string[] = [];
  /** Everything that the session has sent, wherever to. */
  readonly datagrams: Datagram[] = [];
  settings: StreamSettings;
  checkpoint: Resumption | undefined;
  /** Where the phone really is, whatever its settings claim. */
  endpoint: Endpoint;
  sending = false;
  /** The delay of each copy of a packet that arrives. */
  network: () => number[] = () => [0];
  /** Above one, the phone's clock runs fast. */
  speed = 1;
  #nextAt: number;
  readonly #room: VirtualRoom;

  constructor(room: VirtualRoom, host: number, format: PayloadFormat, options: JoinOptions) {
    const { kind = "audio", resumption, party, standing, ...settings } = options;
    super(format, settings.srtp);
    this.#room = room;
    this.#nextAt = room.now + 3;
    this.endpoint = { address: `192.0.2.${host}`, port: 4000 };
    this.settings = { ...settingsFor(format, this.endpoint.address, this.endpoint.port), ...settings };
    this.session = new RtpSession({
      kind,
      resumption,
      room: room.room,
      mediaTimeoutMs: MEDIA_TIMEOUT_MS,
      party,
      path: (events) =>
        new Transport(
          {
            send: (channel, bytes, to) => {
              this.datagrams.push({ channel, bytes, to, at: room.now });
              if (to.address === this.endpoint.address && to.port === this.endpoint.port && !isRtcp(bytes)) {
                this.listen(bytes);
              }
            },
          },
          events,
          resumption,
        ),
      events: {
        source: (ssrc) => this.events.push(`source ${ssrc}`),
        digit: (digit) => this.events.push(`digit ${digit}`),
        silent: () => this.events.push("silent"),
        checkpoint: (latest) => {
          if (latest.rollover !== (this.checkpoint ?? resumption ?? { rollover: 0 }).rollover)
            this.events.push(`rollover ${latest.rollover}`);
          this.checkpoint = latest;
        },
      },
    });
    if (standing) this.session.setStanding(standing);
    this.session.configure(this.settings, room.now);
  }

  get digits(): string {
    return this.events.flatMap((event) => /^digit (.)/.exec(event)?.[1] ?? []).join("");
  }

  /** The RTCP that the session has sent, decrypted. */
  reports(): Buffer[] {
    const sent = this.datagrams.map(({ bytes }) => bytes).filter(isRtcp);
    return sent.map((bytes) => (this.inbound ? this.inbound.unprotectRtcp(bytes)! : bytes));
  }

  reconfigure(changes: Partial<StreamSettings>): void {
    this.settings = { ...this.settings, ...changes };
    this.session.configure(this.settings, this.#room.now);
  }

  deliver(bytes: Buffer, from = this.endpoint): void {
    this.session.path.receive("rtp", bytes, from, this.#room.now);
  }

  deliverRtcp(bytes: Buffer, from = { ...this.endpoint, port: this.endpoint.port + 1 }): void {
    this.session.path.receive("rtcp", this.outbound?.protectRtcp(bytes) ?? bytes, from, this.#room.now);
  }

  step(): void {
    for (; this.#nextAt <= this.#room.now; this.#nextAt += this.packetTime / this.speed) {
      if (!this.sending) continue;
      const packet = this.speak();
      for (const delay of this.network()) this.#room.after(delay, () => this.deliver(packet));
    }
  }
}

/** Whatever the room's time drives. */
export interface Peer {
  readonly session: { poll(now: number): void; close(now: number): void };
  step(): void;
}

/** A room on virtual time, which counts its own decodes and encodes. */
export class VirtualRoom {
  now = Date.UTC(2030, 0);
  readonly room: Room;
  readonly work = { decodes: 0, encodes: 0 };
  readonly #peers = new Set<Peer>();
  readonly #scheduled = new Map<number, (() => void)[]>();
  #hosts = 0;

  constructor(mode: RoomMode = "mix") {
    const codecs = new Map(MIXED_FORMATS.map(catalogue).map((codec) => [codec, this.#counted(codec)]));
    this.room = mode === "relay" ? new RelayRoom(catalogue) : new MixRoom((format) => codecs.get(catalogue(format)));
  }

  /** With a sound the phone sends by itself; without, only what the test delivers. */
  async join(format: PayloadFormat, sound?: Sound, options: JoinOptions = {}): Promise<Phone> {
    const phone = new Phone(this, ++this.#hosts, format, options);
    this.add(phone);
    if (sound) {
      phone.sound = sound;
      phone.sending = true;
    }
    await this.run(TICK_MS);
    return phone;
  }

  add(peer: Peer): void {
    this.#peers.add(peer);
  }

  leave(peer: Peer): void {
    this.#peers.delete(peer);
    peer.session.close(this.now);
  }

  after(ms: number, action: () => void): void {
    const at = this.now + Math.round(ms);
    this.#scheduled.set(at, [...(this.#scheduled.get(at) ?? []), action]);
  }

  async run(ms: number): Promise<void> {
    for (const end = this.now + ms; this.now < end; this.now++) {
      for (const peer of this.#peers) peer.step();
      for (const action of this.#scheduled.get(this.now) ?? []) action();
      this.#scheduled.delete(this.now);
      if (this.now % 100 === 0) for (const { session } of this.#peers) session.poll(this.now);
      if (this.now % TICK_MS !== 0) continue;
      this.room.tick(this.now);
      // As in a real process, the event loop turns between ticks. Spare Opus coders are made then.
      await new Promise(setImmediate);
    }
  }

  /** The decodes and encodes that the room does in a second. */
  async workInASecond() {
    this.work.decodes = this.work.encodes = 0;
    await this.run(1000);
    return { ...this.work };
  }

  #counted(codec: Codec | undefined): Codec | undefined {
    const { work } = this;
    const counted = (encoder: Encoder): Encoder => ({
      encode: (samples) => (work.encodes++, encoder.encode(samples)),
      close: () => encoder.close?.(),
      copy: encoder.copy && (() => counted(encoder.copy!())),
    });
    return (
      codec && {
        ...codec,
        decoder() {
          const decoder = codec.decoder();
          const decode = decoder.decode.bind(decoder);
          return Object.assign(decoder, { decode: (payload: Uint8Array) => (work.decodes++, decode(payload)) });
        },
        encoder: (format) => counted(codec.encoder(format)),
      }
    );
  }
}
