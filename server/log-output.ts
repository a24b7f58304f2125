// Where log lines go. A reader that has left or stopped reading costs lines, never the service.
import { subscribe } from "node:diagnostics_channel";
import type { Writable } from "node:stream";

const MOST_WAITING_CHARACTERS = 1024 * 1024;

export interface LogOutput {
  write(line: string): void;
}

/** Never waits. When it takes lines again, `onLoss` is told how many it has dropped. */
export function lossy(stream: Writable, onLoss: (lines: number) => void): LogOutput {
  let lost = 0;
  const report = (): void => {
    const lines = lost;
    lost = 0;
    if (lines > 0) onLoss(lines);
  };
  stream.on("error", () => undefined).on("drain", report);
  // Node makes a terminal blocking, and so does the start of any child process that inherits a pipe.
  const { _handle: handle } = stream as { _handle?: { setBlocking?(blocking: boolean): void } };
  const unblock = (): void => handle?.setBlocking?.(false);
  subscribe("child_process", () => process.nextTick(unblock));
  return {
    write(line) {
      if (stream.writableLength > MOST_WAITING_CHARACTERS) return void (lost += 1);
      unblock();
      try {
        stream.write(line);
      } catch {
        // Writing to a file throws, as when its disk is full.
      }
    },
  };
}
