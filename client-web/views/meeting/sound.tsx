import type { JSX } from "preact";
import { useEffect, useRef } from "preact/hooks";

/** Plays a room's mix, or a caller's voice, on the chosen speaker. */
export function Sound({ track, speaker }: { track: MediaStreamTrack; speaker: string }): JSX.Element {
  const audio = useRef<HTMLAudioElement>(null);
  useEffect(() => {
    const element = audio.current;
    if (element === null) return undefined;
    element.srcObject = new MediaStream([track]);
    // Safari may hold sound back until the next touch.
    const resume = (): void => void (element.paused && element.play().catch(console.warn));
    addEventListener("click", resume);
    return () => removeEventListener("click", resume);
  }, [track]);
  useEffect(() => {
    const element = audio.current;
    if (element !== null && "setSinkId" in element && element.sinkId !== speaker) {
      element.setSinkId(speaker).catch(console.warn);
    }
  }, [speaker]);
  return <audio ref={audio} autoplay />;
}
