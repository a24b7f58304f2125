import { setTimeout as sleep } from "node:timers/promises";
import type { NatsConnection, Subscription } from "@nats-io/transport-node";
import type { NatsServer } from "../../config/index.ts";
import { doneWithin } from "../../deadline.ts";
import type { Log } from "../../log.ts";
import { dial, failureOf, nameOf, type NatsSettings } from "./dial.ts";
import { firstToAnswer } from "./knock.ts";
import type { Wire, WireListener } from "./wire.ts";

/** Silence is counted in ticks, so that a stall of this process is not taken for the link's. */
const TICK_MS = 250;
const SILENT_TICKS = 7;
/** NATS by default gives up on a reader that is this far behind. */
const MOST_UNCONFIRMED_BYTES = 64 * 2 ** 20;
const DEFAULT_MAX_PAYLOAD = 2 ** 20;
const SHUN_MS = 1000;
const PARTING_MS = 500;

interface Link {
  readonly server: NatsServer;
  readonly connection: NatsConnection;
  subscriptions: Subscription[];
  /** Published since the latest ping that has been answered. */
  unconfirmedBytes: number;
  /** Ticks for which a ping has gone unanswered. */
  silence: number;
}

export interface NatsWireOptions {
  readonly trial: string;
  readonly log: Log;
  readonly onFault: (error: unknown) => void;
}

/** Core NATS, through one server at a time. Nothing is kept for a link that is down. */
export class NatsWire implements Wire {
  readonly #settings: NatsSettings;
  readonly #options: NatsWireOptions;
  readonly #closing = new AbortController();
  readonly #ticks = setInterval(() => this.#tick(), TICK_MS).unref();
  #link: Link | undefined;
  #subjects: readonly string[] = [];
  #listener: WireListener | undefined;

  /** Rejects with one line if no server lets it in. */
  static async open(settings: NatsSettings, options: NatsWireOptions): Promise<NatsWire> {
    const failures: string[] = [];
    for (const server of settings.nats ?? []) {
      try {
        return new NatsWire(settings, options, server, await dial(server, settings, options.trial));
      } catch (error) {
        failures.push(`at ${nameOf(server)}: ${failureOf(error).message}`);
      }
    }
    throw new Error(`Cannot connect to NATS ${failures.join("; nor ")}.`);
  }

  private constructor(settings: NatsSettings, options: NatsWireOptions, server: NatsServer, first: NatsConnection) {
    this.#settings = settings;
    this.#options = options;
    this.#adopt(server, first);
  }

  get isLinked(): boolean {
    return this.#link !== undefined;
  }

  get maxPayload(): number {
    return this.#link?.connection.info?.max_payload ?? DEFAULT_MAX_PAYLOAD;
  }

  listen(subjects: readonly string[], listener: WireListener): void {
    this.#subjects = subjects;
    this.#listener = listener;
    if (this.#link !== undefined) this.#subscribe(this.#link);
  }

  publish(subject: string, payload: Buffer): void {
    const link = this.#link;
    if (link === undefined || link.connection.isClosed()) return;
    if (link.unconfirmedBytes + payload.length > MOST_UNCONFIRMED_BYTES) return;
    link.unconfirmedBytes += payload.length;
    link.connection.publish(subject, payload);
    if (link.unconfirmedBytes > MOST_UNCONFIRMED_BYTES / 8) this.#ping(link);
  }

  afterTurn(action: () => void): void {
    setImmediate(() => this.#guard(action));
  }

  async close(): Promise<void> {
    this.#closing.abort();
    clearInterval(this.#ticks);
    const connection = this.#link?.connection;
    this.#link = this.#listener = undefined;
    if (connection === undefined) return;
    await doneWithin(PARTING_MS, Promise.allSettled([connection.flush()]));
    await connection.close();
  }

  #adopt(server: NatsServer, connection: NatsConnection): void {
    const link: Link = { server, connection, subscriptions: [], unconfirmedBytes: 0, silence: 0 };
    this.#link = link;
    this.#subscribe(link);
    void connection
      .closed()
      .then((error) => this.#lose(link, error ? failureOf(error).message : "it closed the connection"));
    this.#reportErrors(connection).catch(this.#options.onFault);
  }

  #subscribe(link: Link): void {
    if (link.connection.isClosed()) return;
    for (const subscription of link.subscriptions) subscription.unsubscribe();
    link.subscriptions = this.#subjects.map((subject) =>
      link.connection.subscribe(subject, {
        callback: (error, message) => {
          if (error !== null || link !== this.#link) return;
          const { buffer, byteOffset, length } = message.data;
          this.#guard(() => this.#listener?.receive(subject, Buffer.from(buffer, byteOffset, length)));
        },
      }),
    );
  }

  /** Such as a permission that has been withdrawn, after which the link would stay up and carry nothing. */
  async #reportErrors(connection: NatsConnection): Promise<void> {
    for await (const status of connection.status()) {
      if (status.type !== "error" || this.#link?.connection !== connection) continue;
      this.#lose(this.#link, status.error.message, SHUN_MS);
    }
  }

  #tick(): void {
    const link = this.#link;
    if (link === undefined) return;
    if (link.silence === 0) this.#ping(link);
    else if (link.silence++ >= SILENT_TICKS) this.#lose(link, "it has gone silent");
  }

  #ping(link: Link): void {
    if (link.silence > 0) return;
    link.silence = 1;
    const bytes = link.unconfirmedBytes;
    link.connection.flush().then(
      () => {
        link.silence = 0;
        link.unconfirmedBytes -= bytes;
      },
      () => this.#lose(link, "it closed the connection"),
    );
  }

  #lose(link: Link, reason: string, pauseMs = 0): void {
    if (link !== this.#link) return;
    const { log, onFault } = this.#options;
    this.#link = undefined;
    log("warn", `Lost NATS at ${nameOf(link.server)}: ${reason}`);
    link.connection.close().catch(onFault);
    this.#guard(() => this.#listener?.linkChanged());
    this.#reconnect(pauseMs).catch(onFault);
  }

  async #reconnect(pauseMs: number): Promise<void> {
    const { signal } = this.#closing;
    const servers = this.#settings.nats ?? [];
    const refusals = new Map<NatsServer, string>();
    // One that greets and then refuses must not hide the others, nor be asked without a pause.
    const shunned = new Map<NatsServer, number>();
    if (pauseMs > 0) await sleep(pauseMs, undefined, { ref: false });
    while (!signal.aborted) {
      const candidates = servers.filter((server) => (shunned.get(server) ?? 0) <= performance.now());
      const server = await firstToAnswer(candidates, signal, candidates.length < servers.length ? SHUN_MS : undefined);
      if (server === undefined) continue;
      try {
        const connection = await dial(server, this.#settings, this.#options.trial);
        if (signal.aborted) return await connection.close();
        this.#adopt(server, connection);
        this.#options.log("info", `Connected to NATS at ${nameOf(server)} again`);
        return this.#guard(() => this.#listener?.linkChanged());
      } catch (error) {
        const { message } = failureOf(error);
        if (refusals.get(server) !== message) {
          this.#options.log("warn", `Cannot connect to NATS at ${nameOf(server)}: ${message}`);
        }
        refusals.set(server, message);
        shunned.set(server, performance.now() + SHUN_MS);
      }
    }
  }

  /** Whatever is thrown into the client stops it reading for good. */
  #guard(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.#options.onFault(error);
    }
  }
}
