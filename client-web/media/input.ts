import { batch, signal } from "@preact/signals";

export type InputProblem = "denied" | "missing" | "busy";

export function problemOf(error: unknown): InputProblem {
  const name = error instanceof Error || error instanceof DOMException ? error.name : "";
  if (name === "NotAllowedError" || name === "SecurityError") return "denied";
  return name === "NotFoundError" || name === "OverconstrainedError" ? "missing" : "busy";
}

/** A microphone or a camera. */
export class Input {
  readonly track = signal<MediaStreamTrack | undefined>(undefined);
  readonly problem = signal<InputProblem | undefined>(undefined);
  readonly #kind: "audio" | "video";
  readonly #constraints: () => MediaTrackConstraints;
  /** Counts openings and closings, so that a device that opens after it is no longer wanted is let go. */
  #turn = 0;

  constructor(kind: "audio" | "video", constraints: () => MediaTrackConstraints) {
    this.#kind = kind;
    this.#constraints = constraints;
  }

  /** `shared` is a request that covers this device and another. If it fails, this one is asked for alone. */
  async open(shared?: Promise<MediaStream>): Promise<void> {
    // Phones cannot have two cameras open, so the one in use goes first.
    this.#release();
    const turn = this.#turn;
    try {
      const stream = await (shared?.catch(() => this.#request()) ?? this.#request());
      const track = stream.getTracks().find(({ kind }) => kind === this.#kind);
      if (turn !== this.#turn) return track?.stop();
      // It was unplugged or its permission withdrawn: another device may do, and otherwise we learn why not.
      track?.addEventListener("ended", () => void this.open());
      batch(() => {
        this.track.value = track;
        this.problem.value = undefined;
      });
    } catch (error) {
      if (turn === this.#turn) this.problem.value = problemOf(error);
    }
  }

  close(): void {
    this.#release();
    this.problem.value = undefined;
  }

  async #request(): Promise<MediaStream> {
    const wanted = this.#constraints();
    try {
      return await navigator.mediaDevices.getUserMedia({ [this.#kind]: wanted });
    } catch (error) {
      if (wanted.deviceId === undefined || problemOf(error) !== "missing") throw error;
      return navigator.mediaDevices.getUserMedia({ [this.#kind]: { ...wanted, deviceId: undefined } });
    }
  }

  #release(): void {
    this.#turn++;
    this.track.peek()?.stop();
    this.track.value = undefined;
  }
}
