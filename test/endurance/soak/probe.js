// Preloaded into the server, its store thread and its media processes. At SIGUSR2 each collects its garbage
// and writes what is left into the folder SOAK_PROBES.
import { renameSync, writeFileSync } from "node:fs";
import { Session } from "node:inspector";
import { join } from "node:path";
import { setFlagsFromString, writeHeapSnapshot } from "node:v8";
import { runInNewContext } from "node:vm";
import { BroadcastChannel, isMainThread, threadId } from "node:worker_threads";
import koffi from "koffi";

const folder = process.env.SOAK_PROBES;
const name = `${process.pid}-${threadId}`;

/** The inspector finds even timers that keep no process alive. A session within one thread answers at once. */
function instancesOf(prototype) {
  const session = new Session();
  const ask = (method, parameters) => {
    let answer;
    session.post(method, parameters, (_error, result) => (answer = result));
    return answer;
  };
  session.connect();
  globalThis.probed = prototype;
  const prototypeObjectId = ask("Runtime.evaluate", { expression: "probed" }).result.objectId;
  const { objectId } = ask("Runtime.queryObjects", { prototypeObjectId }).objects;
  ask("Runtime.callFunctionOn", { objectId, functionDeclaration: "function () { globalThis.probed = this; }" });
  session.disconnect();
  const found = globalThis.probed;
  delete globalThis.probed;
  return found;
}

function countTimers() {
  const sample = setTimeout(() => undefined);
  clearTimeout(sample);
  return instancesOf(Object.getPrototypeOf(sample)).filter((timer) => timer["_destroyed"] === false).length;
}

const numbers = new WeakMap();
let lastNumber = 0;

/** Every Map and Set that holds something, by a number that lasts, with its newest key as a clue to what it is. */
function listTables() {
  const tables = {};
  for (const kind of [Map, Set]) {
    for (const table of instancesOf(kind.prototype)) {
      if (table.constructor !== kind || table.size === 0) continue;
      if (!numbers.has(table)) numbers.set(table, ++lastNumber);
      const key = [...table.keys()].at(-1);
      const clue = typeof key === "object" ? key?.constructor?.name : String(key).slice(0, 60);
      tables[numbers.get(table)] = { size: table.size, clue };
    }
  }
  return tables;
}

/** glibc would keep what a snapshot has used, which is more than the whole server and could hide a leak. */
const releaseFreeMemory = koffi.load(null).func("int malloc_trim(size_t)");

function report(afterWeighing = () => undefined) {
  setFlagsFromString("--expose-gc");
  const collect = runInNewContext("gc");
  collect();
  collect();
  const { arrayBuffers } = process.memoryUsage();
  // Asking for instances also has V8 give up the room that it keeps for new objects.
  const timers = countTimers();
  releaseFreeMemory(0);
  const resident = process.memoryUsage.rss();
  afterWeighing();
  const snapshot = writeHeapSnapshot(join(folder, `${name}-${Date.now()}.heapsnapshot`));
  const reading = { snapshot, resident, buffers: arrayBuffers, timers, tables: listTables() };
  releaseFreeMemory(0);
  writeFileSync(join(folder, `${name}.part`), JSON.stringify(reading));
  renameSync(join(folder, `${name}.part`), join(folder, `${name}.json`));
}

const threads = new BroadcastChannel("soak");
threads.addEventListener("message", () => report());
threads.unref();
if (isMainThread) {
  process.on("SIGUSR2", () => {
    // oxlint-disable-next-line unicorn/require-post-message-target-origin
    report(() => threads.postMessage("report"));
  });
}
