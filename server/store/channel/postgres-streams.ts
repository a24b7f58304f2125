// A stream from the servers to a command, carried by NOTIFY.
// Any role that may connect can listen and notify. So a request is signed with a key that only Moim's tables hold,
// and the answer goes to a channel whose name comes from that key.
// The server sends a batch only when the last has been taken, so PostgreSQL's queue does not grow behind a slow reader.
import { createHmac, randomUUID, timingSafeEqual } from "node:crypto";
import { Writable } from "node:stream";
import { setTimeout as delay } from "node:timers/promises";
import type pg from "pg";
import { ANNOUNCE_TIMEOUT_MS } from "../contract.ts";
import type { StreamSource } from "./channel.ts";
import { runningServers } from "./postgres-sessions.ts";

export const STREAM_REQUESTS = "moim_stream";

const MORE = "more";
const END = "end";
/** A payload is under 8000 bytes, and holds this much in base64. */
const PIECE_BYTES = 5700;
const ROLL_CALL_MS = 1000;

export type Query = (text: string, values: unknown[]) => Promise<pg.QueryResult>;

function signed(key: Buffer, ...parts: readonly (string | number)[]): string {
  return createHmac("sha256", key).update(parts.join(" ")).digest("hex").slice(0, 48);
}

/** The server's end, for as long as one connection lasts. */
export class StreamServer {
  readonly #query: Query;
  readonly #source: () => StreamSource | undefined;
  readonly #pid: number;
  /** By the process id of the reader's session. */
  readonly #readers = new Map<number, { readonly output: Writable; taken?: (() => void) | undefined }>();

  constructor(query: Query, source: () => StreamSource | undefined, pid: number) {
    this.#pid = pid;
    this.#query = query;
    this.#source = source;
  }

  async receive({ processId, payload = "" }: pg.Notification): Promise<void> {
    if (payload === MORE || payload === `${MORE} ${this.#pid}`) return this.#take(processId);
    if (payload.startsWith(MORE)) return;
    const source = this.#source();
    if (source === undefined) return;
    const key = await source.key();
    const [signature = "", nonce = "", request = ""] = payload.split(" ");
    const [given, right] = [Buffer.from(signature), Buffer.from(signed(key, "request", processId, nonce, request))];
    if (given.length !== right.length || !timingSafeEqual(given, right) || this.#readers.has(processId)) return;
    source.open(request, this.#outputTo(processId, `moim_${signed(key, "answer", nonce)}`));
  }

  close(): void {
    for (const { output } of this.#readers.values()) output.destroy();
  }

  #take(processId: number): void {
    const reader = this.#readers.get(processId);
    const taken = reader?.taken;
    if (reader !== undefined) reader.taken = undefined;
    taken?.();
  }

  #outputTo(processId: number, channel: string): Writable {
    const notify = (payloads: string[]): Promise<unknown> =>
      this.#query("select pg_notify($1, payload) from unnest($2::text[]) payload", [channel, payloads]).catch(() =>
        output.destroy(),
      );
    const output: Writable = new Writable({
      writev: (chunks, taken) => {
        const data = Buffer.concat(chunks.map(({ chunk }) => chunk as Buffer));
        const count = Math.ceil(data.length / PIECE_BYTES);
        const pieceAt = (index: number): string =>
          data.toString("base64", index * PIECE_BYTES, (index + 1) * PIECE_BYTES);
        this.#readers.set(processId, { output, taken });
        // They are one transaction, so no other node's come between them.
        // Each says how many follow it, which also keeps PostgreSQL from merging two that are alike.
        void notify(Array.from({ length: count }, (_, index) => `${count - 1 - index} ${pieceAt(index)}`));
      },
      final: (done) => void notify([END]).then(() => done()),
    });
    const rollCall = setTimeout(() => {
      this.#query("select from pg_stat_activity where pid = $1", [processId]).then(
        ({ rowCount }) => (rowCount === 0 || output.destroyed ? output.destroy() : rollCall.refresh()),
        () => output.destroy(),
      );
    }, ROLL_CALL_MS).unref();
    this.#readers.set(processId, { output });
    return output.once("close", () => {
      clearTimeout(rollCall);
      this.#readers.delete(processId);
    });
  }
}

/**
 * The command's end. It ends when every server has ended it or is gone, or if none ever answers.
 * A node that starts meanwhile is asked too.
 */
export async function* readStream(client: pg.Client, request: string, key: Buffer): AsyncGenerator<Buffer> {
  const { rows } = await client.query<{ pid: number }>("select pg_backend_pid() as pid");
  const nonce = randomUUID();
  const arrived: pg.Notification[] = [];
  let wake = (): void => undefined;
  client.on("notification", (notification) => {
    arrived.push(notification);
    wake();
  });
  const ask = (payload: string): Promise<unknown> =>
    client.query("select pg_notify($1, $2)", [STREAM_REQUESTS, payload]);
  await client.query(`listen moim_${signed(key, "answer", nonce)}`);

  const [first] = await runningServers(client);
  const streams = new Map<number, "open" | "ended">();
  const deadline = performance.now() + ANNOUNCE_TIMEOUT_MS;
  async function callRoll(): Promise<boolean> {
    const servers = (await runningServers(client)).filter(({ pid, isNode }) => isNode || pid === first?.pid);
    if (servers.some(({ pid, isAsleep }) => !isAsleep && !streams.has(pid))) {
      await ask(`${signed(key, "request", rows[0]?.pid ?? 0, nonce, request)} ${nonce} ${request}`);
    }
    return (
      servers.some(({ pid }) => streams.get(pid) !== "ended") && (streams.size > 0 || performance.now() < deadline)
    );
  }

  for (let rollCallDue = 0; ;) {
    if (performance.now() >= rollCallDue) {
      if (!(await callRoll()) && arrived.length === 0) return;
      rollCallDue = performance.now() + ROLL_CALL_MS;
    }
    const notification = arrived.shift();
    if (notification === undefined) {
      const woken = new Promise<void>((resolve) => (wake = resolve));
      await Promise.race([woken, delay(Math.max(0, rollCallDue - performance.now()), undefined, { ref: false })]);
      continue;
    }
    const { processId, payload = "" } = notification;
    streams.set(processId, payload === END ? "ended" : "open");
    if (payload === END) {
      rollCallDue = 0;
      continue;
    }
    const [following, piece = ""] = payload.split(" ");
    yield Buffer.from(piece, "base64");
    if (following === "0") await ask(processId === first?.pid && !first.isNode ? MORE : `${MORE} ${processId}`);
  }
}
