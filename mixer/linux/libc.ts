// The C library's socket calls. Numbers and layouts in this folder are those of Linux on x86-64 and AArch64.
import { getSystemErrorName } from "node:util";

export interface Libc {
  socket(family: number, type: number, protocol: number): number;
  setsockopt(fd: number, level: number, name: number, value: Int32Array, length: number): number;
  bind(fd: number, address: Buffer, length: number): number;
  getsockname(fd: number, address: Buffer, length: Uint32Array): number;
  sendto(fd: number, bytes: Buffer, length: number, flags: number, to: Buffer, toLength: number): number;
  recvmmsg(fd: number, headers: Buffer, count: number, flags: number, timeout: null): number;
  close(fd: number): number;
  epollCreate(flags: number): number;
  epollControl(epoll: number, operation: number, fd: number, event: Int32Array): number;
  epollWait(epoll: number, events: Int32Array, count: number, timeoutMs: number): number;
  inetPton(family: number, text: string, address: Buffer): number;
  interfaceIndex(name: string): number;
  getnameinfo(
    address: Buffer,
    length: number,
    host: Buffer,
    size: number,
    service: null,
    none: 0,
    flags: number,
  ): number;
  /** Zeroed memory that never moves and is never freed, so that pointers to it can be stored. */
  allocate(length: number): { readonly bytes: Buffer; readonly address: bigint };
  /** The last call's failure, in the form that Node gives its own. */
  failure(call: string, subject: string): Error;
}

/** Undefined on any other platform. Rejects if `koffi` has no binary here. */
export async function loadLibc(): Promise<Libc | undefined> {
  if (process.platform !== "linux" || (process.arch !== "x64" && process.arch !== "arm64")) return undefined;
  const { default: koffi } = await import("koffi");
  const library = koffi.load(null);
  return {
    socket: library.func("int socket(int, int, int)"),
    setsockopt: library.func("int setsockopt(int, int, int, void *, uint32_t)"),
    bind: library.func("int bind(int, void *, uint32_t)"),
    getsockname: library.func("int getsockname(int, void *, void *)"),
    sendto: library.func("long sendto(int, void *, size_t, int, void *, uint32_t)"),
    recvmmsg: library.func("int recvmmsg(int, void *, uint32_t, int, void *)"),
    close: library.func("int close(int)"),
    epollCreate: library.func("int epoll_create1(int)"),
    epollControl: library.func("int epoll_ctl(int, int, int, void *)"),
    epollWait: library.func("int epoll_wait(int, void *, int, int)"),
    inetPton: library.func("int inet_pton(int, const char *, void *)"),
    interfaceIndex: library.func("uint32_t if_nametoindex(const char *)"),
    getnameinfo: library.func("int getnameinfo(void *, uint32_t, void *, uint32_t, void *, uint32_t, int)"),
    allocate(length) {
      const memory: unknown = koffi.alloc("uint8_t", length);
      return { bytes: Buffer.from(koffi.view(memory, length)).fill(0), address: koffi.address(memory) };
    },
    failure(call, subject) {
      const code = getSystemErrorName(-koffi.errno());
      return Object.assign(new Error(`${call} ${code} ${subject}`), { code });
    },
  };
}
