import { Worker } from "node:worker_threads";

const LONGEST_HANG = 10_000;
const ROOM = 65_536;

// A loop that never ends lets no timer of its own thread run.
const WATCHER = `
const { header, bytes } = require("node:worker_threads").workerData;
for (let last = -1; last !== Atomics.load(header, 0); ) {
  last = Atomics.load(header, 0);
  Atomics.wait(header, 0, last, ${LONGEST_HANG});
}
const input = Buffer.from(bytes.slice(0, header[1])).toString("base64");
require("node:fs").writeSync(2, "The target hangs on this input, in base64: " + input + "\\n");
process.kill(process.pid, "SIGKILL");
`;

/** Returns what to call with each input. If the calls stop, the last input is printed and the process ends. */
export function watchdog() {
  const header = new Int32Array(new SharedArrayBuffer(8));
  const bytes = new Uint8Array(new SharedArrayBuffer(ROOM));
  new Worker(WATCHER, { eval: true, execArgv: [], workerData: { header, bytes } }).unref();
  return (input: Buffer) => {
    bytes.set(input.subarray(0, ROOM));
    header[1] = Math.min(input.length, ROOM);
    Atomics.add(header, 0, 1);
  };
}
