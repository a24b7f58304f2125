import type { JSX } from "preact";
import type { Capture } from "../../media/capture.ts";
import { text } from "../../state/appearance.ts";
import { DeviceProblems, DeviceSwitches } from "../parts/devices.tsx";
import { Picture } from "../parts/picture.tsx";

/** How we will look and sound, before anyone else can tell. */
export function Preview({ capture }: { capture: Capture }): JSX.Element {
  const t = text.value;
  const camera = capture.camera.track.value;
  return (
    <div class="preview-column">
      <div class="preview">
        {camera ? (
          <Picture track={camera} isMirrored />
        ) : (
          <p>{capture.isCameraOn.value ? t.cameraIsStarting : t.cameraIsOff}</p>
        )}
        <div class="preview-switches">
          <DeviceSwitches capture={capture} />
        </div>
      </div>
      <DeviceProblems capture={capture} />
    </div>
  );
}
