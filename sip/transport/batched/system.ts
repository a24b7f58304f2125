// What batched UDP needs of Linux. The numbers and layouts in this folder hold for x86-64 and AArch64.
import { clearTimeout, setImmediate, setTimeout } from "node:timers";
import { isMainThread } from "node:worker_threads";

export interface Watch {
  /** Whether room to send is of interest too, as something to read always is. */
  wantRoom(wanted: boolean): void;
  /** From within `ready`: the next call comes after this long, whether the socket is ready or not. */
  rest(milliseconds: number): void;
  close(): void;
}

/** Each call fails as it does in C. A `bigint` is a pointer. */
export interface System {
  readonly socket: (family: number, type: number, protocol: 0) => number;
  readonly setsockopt: (fd: number, level: number, option: number, value: Int32Array, bytes: 4) => number;
  readonly bind: (fd: number, name: Buffer, bytes: number) => number;
  readonly getsockname: (fd: number, name: Buffer, bytes: Int32Array) => number;
  readonly recvmmsg: (fd: number, vector: bigint, count: number, flags: 0, timeout: null) => number;
  readonly sendmmsg: (fd: number, vector: bigint, count: number, flags: 0) => number;
  readonly close: (fd: number) => number;
  readonly inet_pton: (family: number, text: string, address: Buffer) => number;
  readonly inet_ntop: (family: number, address: Buffer, text: Buffer, bytes: number) => string | null;
  readonly if_nametoindex: (name: string) => number;
  readonly if_indextoname: (index: number, name: Buffer) => string | null;
  readonly errno: () => number;
  /** Good for as long as the buffer is held. */
  readonly pointerTo: (buffer: Buffer) => bigint;
  /** Calls `ready` in each turn of the event loop in which the socket is. It keeps the process alive. */
  readonly watch: (fd: number, ready: () => void) => Watch;
}

type Poll = typeof import("koffi").node.poll;

function watch(poll: Poll, fd: number, ready: () => void): Watch {
  let state: "waiting" | "due" | "resting" | "closed" = "waiting";
  let writable = false;
  let stopped = false;
  let resting: NodeJS.Timeout | undefined;
  function run(): void {
    if (state === "closed") return;
    state = "waiting";
    try {
      ready();
    } finally {
      if (stopped && state === "waiting") start();
    }
  }
  function start(): void {
    stopped = false;
    handle.start({ readable: true, writable }, polled);
  }
  // koffi calls from outside Node's callback scope, where no promise would settle. An immediate is in the same turn.
  function polled(status: unknown): void {
    // libuv stops watching a socket that reports an error.
    stopped ||= typeof status === "number" && status < 0;
    if (state !== "waiting") return;
    state = "due";
    setImmediate(run);
  }
  const handle = poll(fd, polled);
  return {
    wantRoom(wanted) {
      if (wanted === writable) return;
      writable = wanted;
      if (!stopped) start();
    },
    rest(milliseconds) {
      if (!stopped) handle.stop();
      stopped = true;
      state = "resting";
      resting = setTimeout(run, milliseconds);
    },
    close() {
      clearTimeout(resting);
      state = "closed";
      handle.close();
    },
  };
}

async function load(): Promise<System> {
  const {
    default: koffi,
    node: { poll },
  } = await import("koffi");
  if (typeof poll !== "function") throw new TypeError("This koffi cannot watch a socket");
  const libc = koffi.load(null);
  return {
    socket: libc.func("socket", "int", ["int", "int", "int"]),
    setsockopt: libc.func("setsockopt", "int", ["int", "int", "int", "void *", "uint32_t"]),
    bind: libc.func("bind", "int", ["int", "void *", "uint32_t"]),
    getsockname: libc.func("getsockname", "int", ["int", "void *", "void *"]),
    recvmmsg: libc.func("recvmmsg", "int", ["int", "void *", "uint32_t", "int", "void *"]),
    sendmmsg: libc.func("sendmmsg", "int", ["int", "void *", "uint32_t", "int"]),
    close: libc.func("close", "int", ["int"]),
    inet_pton: libc.func("inet_pton", "int", ["int", "str", "void *"]),
    inet_ntop: libc.func("inet_ntop", "str", ["int", "void *", "void *", "uint32_t"]),
    if_nametoindex: libc.func("if_nametoindex", "uint32_t", ["str"]),
    if_indextoname: libc.func("if_indextoname", "str", ["uint32_t", "void *"]),
    errno: () => koffi.errno(),
    pointerTo: (buffer) => koffi.address(buffer),
    watch: (fd, ready) => watch(poll, fd, ready),
  };
}

let loaded: Promise<System | undefined> | undefined;

/** Nothing on another platform, where `koffi` does not load, or in a worker, which can end with its sockets open. */
export async function loadSystem(): Promise<System | undefined> {
  if (process.platform !== "linux" || !["x64", "arm64"].includes(process.arch) || !isMainThread) return undefined;
  return (loaded ??= load().catch(() => undefined));
}
