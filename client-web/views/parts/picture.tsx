import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";

interface Props {
  readonly track: MediaStreamTrack;
  readonly isMirrored?: boolean;
  readonly isWhole?: boolean;
}

export function Picture({ track, isMirrored = false, isWhole = false }: Props): JSX.Element {
  const video = useRef<HTMLVideoElement>(null);
  useLayoutEffect(() => {
    const element = video.current;
    if (element === null) return undefined;
    element.srcObject = new MediaStream([track]);
    return () => (element.srcObject = null);
  }, [track]);
  // Filling the frame with a phone's upright picture would cut off the face.
  const noteShape = ({ currentTarget: element }: { currentTarget: HTMLVideoElement }): void => {
    element.toggleAttribute("data-upright", element.videoHeight > element.videoWidth);
  };
  return (
    <video
      ref={video}
      class="picture"
      data-mirrored={isMirrored}
      data-whole={isWhole}
      onResize={noteShape}
      autoplay
      muted
      playsinline
      aria-hidden="true"
      tabindex={-1}
    />
  );
}
