import { preference } from "./stored.ts";
import { after, Alarm, type Cancel } from "./timers.ts";

interface Tune {
  /** In hertz, one after another. 0 is a rest. */
  readonly notes: readonly number[];
  /** Seconds from one note to the next, and for which each is kept up before it fades. */
  readonly step: number;
  readonly sustain: number;
  readonly wave?: OscillatorType;
}

export const RINGTONES = ["chime", "bell", "marimba", "pulse"] as const;
export type Ringtone = (typeof RINGTONES)[number];

const TRILL = [1047, 1319, 1047, 1319, 1047, 1319, 1047, 1319];
const TUNES: Record<Ringtone | "message" | "waiting" | "ringback", Tune> = {
  chime: { notes: [659, 784, 988, 784, 988], step: 0.14, sustain: 0.03 },
  bell: { notes: [...TRILL, 0, 0, 0, 0, 0, ...TRILL], step: 0.05, sustain: 0.01, wave: "triangle" },
  marimba: { notes: [523, 392, 523, 659, 0, 587, 440, 587, 698], step: 0.13, sustain: 0.015, wave: "triangle" },
  pulse: { notes: [494, 494], step: 0.5, sustain: 0.18 },
  message: { notes: [880, 1175], step: 0.14, sustain: 0.03 },
  waiting: { notes: [440, 440], step: 0.25, sustain: 0.03 },
  ringback: { notes: [425], step: 1, sustain: 0.9 },
};
const FADE_SECONDS = 0.7;
const TUNE_MS = 2000;
const RING_PERIOD_MS = 2600;
const CALL_TONE_PERIOD_MS = 4000;

export const soundsOn = preference("sounds", true);
export const ringtone = preference<Ringtone>("ringtone", "chime");

/** Not in every browser, nor yet in the DOM's types. */
type Routable = AudioContext & { setSinkId?: (id: string) => Promise<void> };

function sound(tune: keyof typeof TUNES, speaker: string): Cancel {
  const { notes, step, sustain, wave = "sine" } = TUNES[tune];
  const context: Routable = new AudioContext();
  if (speaker !== "") context.setSinkId?.(speaker).catch(console.warn);
  for (const [index, frequency] of notes.entries()) {
    if (frequency === 0) continue;
    const start = context.currentTime + index * step;
    const note = new OscillatorNode(context, { frequency, type: wave });
    const envelope = new GainNode(context, { gain: 0 });
    envelope.gain.setTargetAtTime(0.12, start, 0.005);
    envelope.gain.setTargetAtTime(0, start + sustain, 0.09);
    note.connect(envelope).connect(context.destination);
    note.start(start);
    note.stop(start + sustain + FADE_SECONDS);
  }
  let closing: Promise<void> | undefined;
  const stop = (): void => void (closing ??= context.close());
  after(TUNE_MS, stop);
  return stop;
}

function repeat(periodMs: number, once: () => Cancel | undefined): Cancel {
  const next = new Alarm();
  let stop: Cancel | undefined;
  const again = (): void => {
    stop = once();
    next.set(periodMs, again);
  };
  again();
  return () => {
    next.clear();
    stop?.();
  };
}

/** On the system's speaker, which is heard even when the headset lies on the desk. */
export function play(tune: keyof typeof TUNES): Cancel | undefined {
  // A page may make no sound before its first click.
  return soundsOn.peek() && navigator.userActivation.hasBeenActive ? sound(tune, "") : undefined;
}

export function playThrough(speaker: string): Cancel {
  return sound(ringtone.peek(), speaker);
}

export function ring(): Cancel {
  return repeat(RING_PERIOD_MS, () => play(ringtone.peek()));
}

/** For the ear of someone who is calling or talking already. */
export function callTone(tone: "waiting" | "ringback", speaker: string): Cancel {
  return repeat(CALL_TONE_PERIOD_MS, () => (soundsOn.peek() ? sound(tone, speaker) : undefined));
}
