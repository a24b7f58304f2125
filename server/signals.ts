// What signals mean to a server.
import { closeSync } from "node:fs";
import { constants } from "node:os";
import { isatty } from "node:tty";

/** Under npm, one Ctrl-C arrives twice: from the terminal, and passed on by npm. */
const SAME_KEYPRESS = 500;

function endAtOnce(signal: NodeJS.Signals): void {
  process.removeAllListeners(signal).kill(process.pid, signal);
  // The first process of a container is spared by a signal that it does not handle.
  process.exit(128 + constants.signals[signal]);
}

/**
 * Resolves at SIGINT or SIGTERM, and a later one ends the process at once.
 * SIGHUP asks for a reload, unless the terminal that we write to has gone: that too is the end.
 */
export function stopSignal(reload: () => void = () => undefined): Promise<NodeJS.Signals> {
  const terminals = [0, 1, 2].filter((descriptor) => isatty(descriptor));
  const hungUp = (): number[] => terminals.filter((descriptor) => !isatty(descriptor));
  // Node aborts on its way out if it cannot restore the modes of a terminal that is still open.
  process.on("exit", () => hungUp().forEach((descriptor) => closeSync(descriptor)));
  let firstAt: number | undefined;
  return new Promise((resolve) => {
    const stop = (signal: NodeJS.Signals): void => {
      if (performance.now() - (firstAt ??= performance.now()) > SAME_KEYPRESS) endAtOnce(signal);
      resolve(signal);
    };
    process.on("SIGINT", stop).on("SIGTERM", stop);
    process.on("SIGHUP", () => (hungUp().some((descriptor) => descriptor > 0) ? resolve("SIGHUP") : reload()));
  });
}
