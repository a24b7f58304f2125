import { contentOf, Refusal, type Clock, type ParsedRequest } from "../sip/index.ts";

type Way = "rtp" | "info";

export const DTMF_TYPES = ["application/dtmf-relay", "application/dtmf"];

const LONGEST_BODY = 1024;
/** Some gateways write a key as its event number (RFC 4733 §3.2). */
const EVENTS = "0123456789*#ABCD";
/** An INFO may be sent when the key is released, and may have been lost once or twice. */
const ECHO_TIME = 2000;
const MOST_UNMATCHED = 40;

/** The key in an INFO. Nothing for one without a body, which some phones send to keep a call alive, or for a flash. */
export function keyIn(info: ParsedRequest): string | Refusal | undefined {
  const content = contentOf(info, DTMF_TYPES, LONGEST_BODY);
  if (content === undefined || content instanceof Refusal) return content;
  const text = content.data.toString("latin1", 0, LONGEST_BODY).trim();
  const signal = (/^signal[ \t]*=[ \t]*(\S+)/im.exec(text)?.[1] ?? text).toUpperCase();
  if (/^\d{1,2}$/.test(signal)) return EVENTS[Number(signal)];
  return /^[*#A-D]$/.test(signal) ? signal : new Refusal(400, "The body names no key");
}

/** One caller's key presses. Some phones send each both as RTP and in an INFO, and that counts once. */
export class Keypad {
  readonly #clock: Clock;
  readonly #pressed: (key: string) => void;
  #unmatched: { readonly key: string; readonly way: Way; readonly at: number }[] = [];

  constructor(clock: Clock, pressed: (key: string) => void) {
    this.#clock = clock;
    this.#pressed = pressed;
  }

  press(key: string, way: Way): void {
    const now = this.#clock.now();
    const recent = this.#unmatched.filter(({ at }) => now - at < ECHO_TIME).slice(-MOST_UNMATCHED);
    const twin = recent.findIndex((press) => press.key === key && press.way !== way);
    this.#unmatched = twin < 0 ? [...recent, { key, way, at: now }] : recent.toSpliced(twin, 1);
    if (twin < 0) this.#pressed(key);
  }
}
