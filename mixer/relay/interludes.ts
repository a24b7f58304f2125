import type { Catalogue } from "../codecs/catalogue.ts";
import type { StreamSettings } from "../control.ts";
import { MixRoom } from "../mix/room.ts";
import type { Member } from "../rtp/leg.ts";
import type { Playback } from "../sounds/playback.ts";
import type { Receiver } from "./receiver.ts";

interface Listening {
  readonly settings: StreamSettings;
  prompt?: Playback | undefined;
  /** Its place in the mixing room, while it needs one. */
  member?: Member | undefined;
}

/**
 * A relay room's own audio: prompts, tones, and silence for those who are not admitted. It comes from a mixing room in
 * which nobody talks, and stands in for relayed audio meanwhile, since most phones play one source at a time.
 */
export class Interludes {
  readonly #catalogue: Catalogue;
  readonly #mixer: MixRoom;
  readonly #receivers = new Map<Receiver, Listening>();
  readonly #prompted = new Set<Receiver>();
  #announcing = false;

  constructor(catalogue: Catalogue) {
    this.#catalogue = catalogue;
    this.#mixer = new MixRoom(catalogue);
  }

  configure(receiver: Receiver, settings: StreamSettings): void {
    const listening = { ...this.#receivers.get(receiver), settings: { ...settings, receive: false } };
    this.#receivers.set(receiver, listening);
    listening.member?.configure(listening.settings, false);
    this.#update(receiver);
  }

  play(receiver: Receiver, prompt: Playback | undefined): void {
    const listening = this.#receivers.get(receiver);
    if (listening === undefined) return;
    listening.prompt = prompt;
    if (prompt === undefined) this.#prompted.delete(receiver);
    else this.#prompted.add(receiver);
    this.#update(receiver);
    listening.member?.play?.(prompt);
  }

  announce(sound: Int16Array): void {
    this.#mixer.announce(sound);
    this.#followAnnouncements();
  }

  leave(receiver: Receiver): void {
    this.#receivers.get(receiver)?.member?.leave();
    this.#receivers.delete(receiver);
    this.#prompted.delete(receiver);
  }

  tick(now: number): void {
    this.#mixer.tick(now);
    for (const receiver of this.#prompted)
      if (this.#receivers.get(receiver)?.prompt?.ended) this.play(receiver, undefined);
    this.#followAnnouncements();
  }

  #followAnnouncements(): void {
    if (this.#announcing === this.#mixer.announcing) return;
    this.#announcing = this.#mixer.announcing;
    for (const receiver of this.#receivers.keys()) this.#update(receiver);
  }

  #update(receiver: Receiver): void {
    const listening = this.#receivers.get(receiver);
    if (listening === undefined) return;
    const { settings, prompt, member } = listening;
    const needed = this.#announcing || prompt !== undefined || !receiver.leg.admitted;
    receiver.interrupted = needed && settings.sendFormats.some((format) => this.#catalogue(format) !== undefined);
    if (needed === (member !== undefined)) return;
    member?.leave();
    listening.member = needed ? this.#mixer.join(receiver.leg) : undefined;
    listening.member?.configure(settings, false);
  }
}
