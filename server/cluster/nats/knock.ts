import { lookup } from "node:dns";
import { connect, type LookupFunction } from "node:net";
import type { NatsServer } from "../../config/index.ts";

const EVERY_MS = 200;
const PATIENCE_MS = 2000;

const lookingUp = new WeakSet<NatsServer>();

function lookupFor(server: NatsServer): LookupFunction {
  return (host, options, done) => {
    lookingUp.add(server);
    lookup(host, options, (error, address, family) => {
      lookingUp.delete(server);
      done(error, address, family);
    });
  };
}

/**
 * The first server to greet a new connection, or undefined once aborted or out of time.
 * Tries overlap, since TCP waits a second or more before it repeats a SYN that was lost.
 * The NATS client cannot do this: it has no way to give up a try.
 */
export function firstToAnswer(
  servers: readonly NatsServer[],
  signal: AbortSignal,
  limitMs?: number,
): Promise<NatsServer | undefined> {
  if (signal.aborted) return Promise.resolve(undefined);
  return new Promise((resolve) => {
    const tries = new Set<{ destroy(): void }>();
    const rounds = setInterval(knock, EVERY_MS).unref();
    const abort = (): void => finish(undefined);
    const limit = limitMs === undefined ? undefined : setTimeout(abort, limitMs).unref();
    signal.addEventListener("abort", abort);
    knock();

    function knock(): void {
      for (const server of servers) {
        // Lookups cannot be given up either, and would fill the thread pool while DNS is out of reach.
        if (lookingUp.has(server)) continue;
        const socket = connect({
          host: server.host,
          port: server.port,
          timeout: PATIENCE_MS,
          lookup: lookupFor(server),
        });
        tries.add(socket.unref());
        socket.once("data", () => finish(server));
        socket.on("timeout", () => socket.destroy());
        socket.on("error", () => socket.destroy());
        socket.on("close", () => tries.delete(socket));
      }
    }

    function finish(server: NatsServer | undefined): void {
      clearInterval(rounds);
      clearTimeout(limit);
      signal.removeEventListener("abort", abort);
      for (const socket of tries) socket.destroy();
      resolve(server);
    }
  });
}
