import { preference } from "./stored.ts";
import { after, Alarm, type Cancel } from "./timers.ts";

/** Notes in hertz, played one after another. */
const TUNES = {
  ring: [659, 784, 988, 784, 988],
  message: [880, 1175],
} as const;
const NOTE_SECONDS = 0.14;
const RING_PERIOD_MS = 2600;

export const soundsOn = preference("sounds", true);

/** Not in every browser, nor yet in the DOM's types. */
type Routable = AudioContext & { setSinkId?: (id: string) => Promise<void> };

const TUNE_MS = 2000;

function sound(tune: keyof typeof TUNES, speaker: string): void {
  const context: Routable = new AudioContext();
  if (speaker !== "") context.setSinkId?.(speaker).catch(console.warn);
  after(TUNE_MS, () => void context.close());
  for (const [index, frequency] of TUNES[tune].entries()) {
    const start = context.currentTime + index * NOTE_SECONDS;
    const note = new OscillatorNode(context, { frequency });
    const envelope = new GainNode(context, { gain: 0 });
    envelope.gain.setTargetAtTime(0.12, start, 0.005);
    envelope.gain.setTargetAtTime(0, start + 0.03, 0.09);
    note.connect(envelope).connect(context.destination);
    note.start(start);
    note.stop(start + 0.7);
  }
}

/** On the system's speaker, which is heard even when the headset lies on the desk. */
export function play(tune: keyof typeof TUNES): void {
  // A page may make no sound before its first click.
  if (soundsOn.peek() && navigator.userActivation.hasBeenActive) sound(tune, "");
}

export function playThrough(speaker: string): void {
  sound("ring", speaker);
}

export function ring(): Cancel {
  const next = new Alarm();
  const once = (): void => {
    play("ring");
    next.set(RING_PERIOD_MS, once);
  };
  once();
  return () => next.clear();
}
