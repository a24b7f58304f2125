// Reads a running Node process's memory from outside, through its inspector on loopback.
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { WebSocket } from "ws";

const POLL_MS = 50;
const MOST_POLLS = 200;
const LIVE_BYTES = "(({ heapUsed, external }) => heapUsed + external)(process.memoryUsage())";

async function urlAt(port: number): Promise<string> {
  for (let poll = 0; poll < MOST_POLLS; poll++) {
    const response = await fetch(`http://127.0.0.1:${port}/json`).catch(() => sleep(POLL_MS));
    const [target] = ((await response?.json()) ?? []) as { webSocketDebuggerUrl: string }[];
    if (target !== undefined) return target.webSocketDebuggerUrl;
  }
  throw new Error("The inspector did not open");
}

/** The main thread's heap after a full collection, with the buffers and WebAssembly memory that it holds. */
export async function liveBytesOf(pid: number, inspectorPort: number): Promise<number> {
  process.kill(pid, "SIGUSR1");
  const socket = new WebSocket(await urlAt(inspectorPort));
  async function call(method: string, params = {}): Promise<unknown> {
    socket.send(JSON.stringify({ id: 1, method, params }));
    const [reply] = (await once(socket, "message")) as [Buffer];
    return (JSON.parse(reply.toString()) as { result?: { result?: { value?: unknown } } }).result?.result?.value;
  }
  try {
    await once(socket, "open");
    await call("HeapProfiler.collectGarbage");
    return Number(await call("Runtime.evaluate", { expression: LIVE_BYTES }));
  } finally {
    socket.terminate();
  }
}
