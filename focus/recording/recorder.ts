import type { Recording } from "../../mixer/index.ts";
import type { RoomMedia } from "../media/room-media.ts";
import type { FocusParts } from "../parts.ts";
import type { StoredState } from "../room-state.ts";

export interface RecordedRoom {
  readonly name: string;
  readonly state: StoredState;
  readonly moderators: () => readonly string[];
  /** Nothing while nobody is there to be recorded. */
  readonly media: () => RoomMedia | undefined;
}

/**
 * Keeps the mixer recording while a room's state says so. If everyone is cut off, or the server restarts, it goes
 * on in the same file when they are back.
 */
export class Recorder {
  readonly #parts: FocusParts;
  readonly #room: RecordedRoom;
  #running: { readonly id: string; readonly media: RoomMedia; readonly recording: Recording } | undefined;
  #steps = Promise.resolve();
  #waiting = 0;

  constructor(parts: FocusParts, room: RecordedRoom) {
    this.#parts = parts;
    this.#room = room;
  }

  /** Resolves once the mixer has caught up with the state. */
  follow(): Promise<void> {
    if (this.#waiting === 0 && this.#running === undefined && this.#room.state.value.recorded.length === 0) {
      return this.#steps;
    }
    this.#waiting++;
    this.#steps = this.#steps
      .then(() => this.#step())
      .catch(this.#parts.dialogs.endpoint.onFault)
      .finally(() => this.#waiting--);
    return this.#steps;
  }

  async #step(): Promise<void> {
    const { recordings } = this.#parts;
    const { state, media, moderators } = this.#room;
    const running = this.#running;
    if (running !== undefined && (running.id !== state.value.recording?.id || running.media !== media())) {
      this.#running = undefined;
      await running.recording.stop();
      running.media.play("recording-stopped");
      await recordings.close(running.id);
    }
    if (this.#running === undefined) await this.#start();
    for (const id of state.value.recorded) await recordings.entrust(id, moderators());
  }

  async #start(): Promise<void> {
    const { recordings, log } = this.#parts;
    const { name: room, state, moderators } = this.#room;
    const { recording: wanted, subject } = state.value;
    const media = this.#room.media();
    if (wanted === undefined || media === undefined) return;
    const { id, by: startedBy, since: startedAt } = wanted;
    const starter = state.value.heirs.filter((key) => key === this.#parts.account(startedBy)?.stamp);
    const holders = [...moderators(), ...starter];
    const path = await recordings.open(id, { room, subject, startedBy, startedAt, moderators: holders });
    if (!path.ok) return this.#fail(id, path.cause);
    // Everyone in the room is shown the cause, guests too.
    const fail = (cause: string): Promise<void> => this.#fail(id, cause.replaceAll(path.value, "its file"));
    const stopped = (cause: string): void => {
      if (this.#running?.id !== id) return;
      this.#running = undefined;
      media.play("recording-stopped");
      fail(cause).catch(this.#parts.dialogs.endpoint.onFault);
    };
    try {
      this.#running = { id, media, recording: await media.record(path.value, { stopped }) };
    } catch (error) {
      // The last person may have left meanwhile, which is no failure.
      if (media !== this.#room.media()) return recordings.close(id);
      return fail(error instanceof Error ? error.message : String(error));
    }
    media.play("recording-started");
    log("info", "A recording started", { room, user: startedBy, id });
  }

  async #fail(id: string, cause: string): Promise<void> {
    const { recordings, dialogs, log } = this.#parts;
    const { name: room, state } = this.#room;
    log("warn", "A recording failed", { room, id, cause });
    if (state.value.recording?.id === id) {
      state.amend({ recording: undefined, recordingFailure: { cause, at: dialogs.endpoint.clock.now() } });
    }
    await recordings.close(id, cause);
  }
}
