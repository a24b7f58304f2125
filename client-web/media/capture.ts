import { batch, computed, effect, signal } from "@preact/signals";
import { preference } from "../platform/stored.ts";
import { Input, problemOf } from "./input.ts";
import { watchLevel } from "./level.ts";
import type { Sending } from "./sdp.ts";

function device(id: string): MediaTrackConstraints {
  return id === "" ? {} : { deviceId: { exact: id } };
}

/** The microphone, camera and screen, and the user's choices among devices. */
export class Capture {
  readonly devices = signal<readonly MediaDeviceInfo[]>([]);
  /** An empty id stands for the system's default. */
  readonly chosen = preference<Record<MediaDeviceKind, string>>("devices", {
    audioinput: "",
    audiooutput: "",
    videoinput: "",
  });
  readonly cleansSound = preference("cleanSound", true);
  readonly wantsCamera = preference("camera", true);
  readonly wantsMicrophone = signal(true);
  readonly microphone = new Input("audio", () => this.#audioConstraints());
  readonly camera = new Input("video", () => this.#videoConstraints());
  readonly screen = signal<MediaStreamTrack | undefined>(undefined);
  readonly picture = computed(() => this.screen.value ?? this.camera.track.value);
  readonly isMicrophoneOn = computed(() => this.wantsMicrophone.value && !this.microphone.problem.value);
  readonly #isVoiceOnly = signal(false);
  readonly isCameraOn = computed(
    () => this.wantsCamera.value && !this.#isVoiceOnly.value && !this.camera.problem.value,
  );
  readonly sending = computed<Sending>(() => ({
    audio: this.isMicrophoneOn.value,
    video: this.screen.value ? "screen" : this.isCameraOn.value ? "camera" : undefined,
  }));
  /** The microphone's loudness, from 0 to 1. */
  readonly level = signal(0);
  readonly isSpeaking = signal(false);
  readonly canShareScreen = "getDisplayMedia" in navigator.mediaDevices;
  #isOpen = false;

  constructor() {
    effect(() => {
      const [track, enabled] = [this.microphone.track.value, this.wantsMicrophone.value];
      if (track !== undefined) track.enabled = enabled;
    });
    effect(() => {
      const track = this.microphone.track.value;
      return (
        track &&
        watchLevel(track, (level, isSpeaking) => {
          this.level.value = level;
          this.isSpeaking.value = isSpeaking;
        })
      );
    });
    effect(() => {
      // Devices have names only once one of them has been allowed.
      if (this.microphone.track.value ?? this.camera.track.value) void this.listDevices();
    });
    navigator.mediaDevices.addEventListener("devicechange", () => void this.listDevices());
  }

  /** For a one-to-one call, and a conference that grows from one, the camera stays off until it is turned on. */
  open(isVoiceOnly: boolean): void {
    this.close();
    this.#isOpen = true;
    this.#isVoiceOnly.value = isVoiceOnly;
    if (isVoiceOnly || !this.wantsCamera.peek()) return void this.microphone.open();
    // Asked for together, they take one permission prompt.
    const both = navigator.mediaDevices.getUserMedia({
      audio: this.#audioConstraints(),
      video: this.#videoConstraints(),
    });
    void this.microphone.open(both);
    void this.camera.open(both);
  }

  close(): void {
    this.#isOpen = false;
    this.stopSharing();
    this.microphone.close();
    this.camera.close();
    this.wantsMicrophone.value = true;
  }

  /** Puts the camera and the screen away, and leaves the microphone as it is. */
  keepToVoice(): void {
    this.#isVoiceOnly.value = true;
    this.stopSharing();
    this.camera.close();
  }

  toggleMicrophone(): void {
    this.wantsMicrophone.value = !this.isMicrophoneOn.peek();
    if (this.microphone.problem.peek()) void this.microphone.open();
  }

  toggleCamera(): void {
    this.turnCamera(!this.isCameraOn.peek());
  }

  turnCamera(isWanted: boolean): void {
    this.wantsCamera.value = isWanted;
    if (isWanted) this.#isVoiceOnly.value = false;
    if (isWanted) void this.camera.open();
    else this.camera.close();
  }

  choose(kind: MediaDeviceKind, id: string): void {
    this.chosen.value = { ...this.chosen.peek(), [kind]: id };
    if (!this.#isOpen) return;
    if (kind === "audioinput") void this.microphone.open();
    if (kind === "videoinput" && !this.#isVoiceOnly.peek() && this.wantsCamera.peek()) void this.camera.open();
  }

  cleanSound(isOn: boolean): void {
    this.cleansSound.value = isOn;
    if (this.#isOpen) void this.microphone.open();
  }

  /** False if it failed for another reason than the user's changing their mind. */
  async shareScreen(): Promise<boolean> {
    try {
      const video = { frameRate: { max: 15 }, width: { max: 2560 }, height: { max: 1440 } };
      const [track] = (await navigator.mediaDevices.getDisplayMedia({ video })).getVideoTracks();
      if (track === undefined) return false;
      // Text stays sharp, and frames are dropped instead, when the bitrate is short.
      track.contentHint = "detail";
      track.addEventListener("ended", () => this.stopSharing());
      batch(() => {
        this.stopSharing();
        this.screen.value = track;
        if (!this.#isOpen) this.stopSharing();
      });
      return true;
    } catch (error) {
      // Chromium tells the operating system's refusal from a dismissed picker only by this word.
      return problemOf(error) === "denied" && !/system/i.test(String(error));
    }
  }

  stopSharing(): void {
    this.screen.peek()?.stop();
    this.screen.value = undefined;
  }

  async listDevices(): Promise<void> {
    const devices = await navigator.mediaDevices.enumerateDevices();
    this.devices.value = devices.filter(({ deviceId }) => deviceId !== "" && deviceId !== "default");
  }

  #audioConstraints(): MediaTrackConstraints {
    const isOn = this.cleansSound.peek();
    const processing = { echoCancellation: isOn, noiseSuppression: isOn, autoGainControl: isOn };
    return { ...device(this.chosen.peek().audioinput), ...processing };
  }

  #videoConstraints(): MediaTrackConstraints {
    return { ...device(this.chosen.peek().videoinput), width: 1280, height: 720, frameRate: { max: 30 } };
  }
}
