const NEVER_SIGNALLED = new Int32Array(new SharedArrayBuffer(4));

/**
 * Handles every event as it comes. Timers run before sockets are read, so it goes on through `setImmediate`, which
 * lets `wake` see the packets that wait.
 */
export function sleepLightly(ms: number, wake: () => void): void {
  setTimeout(() => setImmediate(wake), Math.ceil(ms));
}

/** Stops the event loop. All that has come meanwhile is then handled in one turn, for the cost of one wake-up. */
export function sleepSoundly(ms: number, wake: () => void): void {
  setImmediate(wake);
  Atomics.wait(NEVER_SIGNALLED, 0, 0, ms);
}
