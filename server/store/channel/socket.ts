// With the embedded database, a command reaches the running server through a Unix socket in the data folder.
// It sends one line, and the server answers with one once it has caught up, or else with a stream.
import { once } from "node:events";
import { chmod, mkdtemp, rm, symlink } from "node:fs/promises";
import { createConnection, createServer, type Server, type Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { ANNOUNCE_TIMEOUT_MS } from "../contract.ts";
import { AlreadyServed, type ServerChannel, type StreamSource } from "./channel.ts";

const SOCKET_NAME = "moim.sock";
const CHANGED = "changed\n";
const CAUGHT_UP = "ok\n";
const STREAM = "stream ";

/** sun_path holds 104 bytes on macOS and 108 on Linux, and Node cuts a longer path short without a word. */
const LONGEST_SOCKET_PATH = 100;

export function socketChannel(folder: string): ServerChannel {
  let source: StreamSource | undefined;
  return {
    announce: () => announce(folder),
    follow: (catchUp, { shared = false } = {}) =>
      shared
        ? Promise.reject(new Error("A cluster needs PostgreSQL. Give its URL with --database."))
        : follow(folder, catchUp, () => source),
    serveStreams: (given) => void (source = given),
    openStream: (request) => openStream(folder, request),
    isServed: () => isServed(folder),
    displaced: false,
  };
}

async function isServed(folder: string): Promise<boolean> {
  const socket = await connect(folder);
  socket?.destroy();
  return socket !== undefined;
}

async function announce(folder: string): Promise<void> {
  const socket = await connect(folder);
  if (socket === undefined) return;
  socket.setTimeout(ANNOUNCE_TIMEOUT_MS, () => socket.destroy(new Error("it does not answer")));
  socket.write(CHANGED);
  // A server that hangs up is stopping, and will read the change when it starts again.
  const answer = await text(socket).catch((error: unknown) => {
    if (hasCode(error, "ECONNRESET", "EPIPE")) return "";
    throw error;
  });
  if (answer !== CAUGHT_UP && answer !== "") throw new Error(answer.trim());
}

/** Only the folder's owner can reach the socket, so it takes no key. */
async function openStream(folder: string, request: string): Promise<AsyncIterable<Buffer> | undefined> {
  const socket = await connect(folder);
  socket?.write(`${STREAM}${request}\n`);
  return socket && untilHungUp(socket);
}

async function* untilHungUp(socket: Socket): AsyncGenerator<Buffer> {
  try {
    yield* socket;
  } catch (error) {
    if (!hasCode(error, "ECONNRESET", "EPIPE")) throw error;
  }
}

async function follow(
  folder: string,
  catchUp: () => Promise<void>,
  streams: () => StreamSource | undefined,
): Promise<() => Promise<void>> {
  const path = join(folder, SOCKET_NAME);
  const commands = new Set<Socket>();
  const server = createServer((socket) => {
    commands.add(socket);
    socket.on("close", () => commands.delete(socket));
    socket.on("error", () => socket.destroy());
    socket.once("data", (data) => {
      const [line, source] = [data.toString(), streams()];
      if (line.startsWith(STREAM)) return source ? source.open(line.slice(STREAM.length).trim(), socket) : socket.end();
      catchUp().then(
        () => socket.end(CAUGHT_UP),
        (error: unknown) => socket.end(`${error instanceof Error ? error.message : String(error)}\n`),
      );
    });
  });
  await listen(server, folder);
  // A command that could not be accepted reports that itself.
  server.on("error", () => undefined);
  await chmod(path, 0o600);

  return async () => {
    await rm(path, { force: true });
    for (const socket of commands) socket.destroy();
    await new Promise((resolve) => server.close(resolve));
  };
}

async function listen(server: Server, folder: string): Promise<void> {
  const bind = (): Promise<unknown> => withSocketPath(folder, (path) => once(server.listen(path), "listening"));
  try {
    await bind();
  } catch (error) {
    if (!hasCode(error, "EADDRINUSE")) throw error;
    if (await isServed(folder)) throw new AlreadyServed(folder);
    await inTurn(folder, async () => {
      if (await isServed(folder)) throw new AlreadyServed(folder);
      await rm(join(folder, SOCKET_NAME), { force: true });
      await bind().catch((cause: unknown) => {
        throw hasCode(cause, "EADDRINUSE") ? new AlreadyServed(folder) : cause;
      });
    });
  }
}

/**
 * Of two successors to a killed server, the slower would take the other's new socket for the dead one's.
 * Node has no file locks, so they take turns on the database's.
 */
async function inTurn(folder: string, step: () => Promise<void>): Promise<void> {
  const { default: Libsql } = await import("libsql");
  const connection = new Libsql(join(folder, "moim.db"));
  try {
    connection.exec(`pragma busy_timeout = ${ANNOUNCE_TIMEOUT_MS}; begin immediate`);
    await step();
  } finally {
    if (connection.inTransaction) connection.exec("rollback");
    connection.close();
  }
}

/** Gives nothing when no server runs. A killed one leaves a socket file that refuses connections. */
function connect(folder: string): Promise<Socket | undefined> {
  return withSocketPath(folder, async (path) => {
    const socket = createConnection(path);
    try {
      await once(socket, "connect");
      return socket;
    } catch (error) {
      if (hasCode(error, "ENOENT", "ECONNREFUSED")) return undefined;
      throw error;
    }
  });
}

/** A folder whose path is too long is reached through a short link that lasts only for the one call. */
async function withSocketPath<T>(folder: string, use: (path: string) => Promise<T>): Promise<T> {
  const fits = (parent: string): boolean => Buffer.byteLength(join(parent, SOCKET_NAME)) <= LONGEST_SOCKET_PATH;
  if (fits(folder)) return use(join(folder, SOCKET_NAME));

  const temporary = fits(join(tmpdir(), "moim-XXXXXX", "data")) ? tmpdir() : "/tmp";
  const holder = await mkdtemp(join(temporary, "moim-"));
  try {
    await symlink(folder, join(holder, "data"));
    return await use(join(holder, "data", SOCKET_NAME));
  } finally {
    await rm(holder, { recursive: true, force: true });
  }
}

function hasCode(error: unknown, ...codes: string[]): boolean {
  return error instanceof Error && "code" in error && codes.includes(String(error.code));
}
