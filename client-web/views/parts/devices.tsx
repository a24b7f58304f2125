import { Mic, MicOff, Video, VideoOff, Volume2 } from "lucide-preact";
import type { ComponentChildren, JSX } from "preact";
import { useEffect, useId } from "preact/hooks";
import type { Capture } from "../../media/capture.ts";
import { playThrough } from "../../platform/sounds.ts";
import { text } from "../../state/appearance.ts";
import { IconButton } from "./icon-button.tsx";
import { Problem } from "./problem.tsx";

interface Props {
  readonly capture: Capture;
}

function Choice(props: Props & { kind: MediaDeviceKind; label: string; children?: ComponentChildren }): JSX.Element {
  const { capture, kind, label } = props;
  const id = useId();
  const devices = capture.devices.value.filter((device) => device.kind === kind);
  const chosen = devices.find(({ deviceId }) => deviceId === capture.chosen.value[kind]);
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <div class="device">
        <select
          id={id}
          value={chosen?.deviceId ?? ""}
          onChange={(event) => capture.choose(kind, event.currentTarget.value)}
        >
          <option value="">{text.value.systemDefault}</option>
          {devices.map(({ deviceId, label: name }) => (
            <option key={deviceId} value={deviceId}>
              {name}
            </option>
          ))}
        </select>
        {props.children}
      </div>
    </div>
  );
}

function Level({ capture }: Props): JSX.Element {
  const level = capture.level.value;
  return (
    <span class="level" role="meter" aria-label={text.value.inputLevel} aria-valuenow={Math.round(level * 100)}>
      {[0.15, 0.3, 0.45, 0.6, 0.75].map((step) => (
        <span key={step} data-lit={level > step} />
      ))}
    </span>
  );
}

export function DeviceChoices({ capture, hasLevel }: Props & { hasLevel: boolean }): JSX.Element {
  const t = text.value;
  useEffect(() => void capture.listDevices(), [capture]);
  return (
    <>
      <Choice capture={capture} kind="audioinput" label={t.microphone}>
        {hasLevel && <Level capture={capture} />}
      </Choice>
      <Choice capture={capture} kind="audiooutput" label={t.speaker}>
        <IconButton
          icon={Volume2}
          label={t.testSpeaker}
          onClick={() => playThrough(capture.chosen.value.audiooutput)}
        />
      </Choice>
      <Choice capture={capture} kind="videoinput" label={t.camera} />
    </>
  );
}

export function DeviceSwitches({ capture }: Props): JSX.Element {
  const t = text.value;
  const [isHeard, isSeen] = [capture.isMicrophoneOn.value, capture.isCameraOn.value];
  return (
    <>
      <IconButton
        class={isHeard ? "round" : "round off"}
        icon={isHeard ? Mic : MicOff}
        label={isHeard ? t.mute : t.unmute}
        onClick={() => capture.toggleMicrophone()}
      />
      <IconButton
        class={isSeen ? "round" : "round off"}
        icon={isSeen ? Video : VideoOff}
        label={isSeen ? t.cameraOff : t.cameraOn}
        onClick={() => capture.toggleCamera()}
      />
    </>
  );
}

export function DeviceProblems({ capture }: Props): JSX.Element {
  const t = text.value;
  const { microphone, camera } = capture;
  return (
    <>
      {microphone.problem.value && (
        <Problem remedies={[{ label: t.tryAgain, run: () => void microphone.open() }]}>
          {t.microphoneProblems[microphone.problem.value]}
        </Problem>
      )}
      {camera.problem.value && (
        <Problem
          remedies={[
            { label: t.tryAgain, run: () => void camera.open() },
            { label: t.withoutVideo, run: () => capture.turnCamera(false) },
          ]}
        >
          {t.cameraProblems[camera.problem.value]}
        </Problem>
      )}
    </>
  );
}
