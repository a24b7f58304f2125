import type { Socket } from "node:net";
import { Shares } from "../abuse/shares.ts";
import { sourceOf } from "../abuse/source.ts";

const LEAST_SHARE = 64;

interface Standing {
  /** Ends its time as a stranger. */
  readonly welcome: () => void;
  release: (() => void) | undefined;
}

/** Shares out the connections, and closes those to us that never authenticate. */
export class Admissions {
  readonly #timeout: number | undefined;
  readonly #bySource: Shares;
  readonly #strangers: Shares;
  readonly #byUser: Shares;
  readonly #standings = new Map<string, Standing>();

  /** Without a `timeout`, in milliseconds, nobody has to authenticate. */
  constructor(maxConnections: number, timeout: number | undefined) {
    this.#timeout = timeout;
    this.#bySource = new Shares(maxConnections, 4, LEAST_SHARE);
    this.#strangers = new Shares(maxConnections, 1 / 4, LEAST_SHARE);
    this.#byUser = new Shares(maxConnections, 1 / 4, LEAST_SHARE);
  }

  admits(address: string): boolean {
    const source = sourceOf(address);
    return this.#bySource.admits(source) && this.#strangers.admits(source);
  }

  /** Counts a socket from before its handshake. Returns what to call once it is a connection to us, with its name. */
  arrived(socket: Socket, address: string): (connection: string, dismiss: (cause: string) => void) => void {
    const source = sourceOf(address);
    const known = this.#strangers.take(source);
    socket.once("close", this.#bySource.take(source)).once("close", known);
    return (connection, dismiss) => {
      const timeout = this.#timeout;
      if (timeout === undefined) return known();
      const timer = setTimeout(dismiss, timeout, `Not authenticated within ${timeout / 1000} s`).unref();
      const welcome = (): void => {
        clearTimeout(timer);
        known();
      };
      this.#standings.set(connection, { welcome, release: undefined });
    };
  }

  /** A connection counts against the first user who authenticates on it. False if that user has too many. */
  vouch(connection: string, user: string | undefined): boolean {
    const standing = this.#standings.get(connection);
    if (standing === undefined || standing.release !== undefined) return true;
    if (user !== undefined && !this.#byUser.admits(user)) return false;
    if (user !== undefined) standing.release = this.#byUser.take(user);
    standing.welcome();
    return true;
  }

  closed(connection: string): void {
    const standing = this.#standings.get(connection);
    standing?.welcome();
    standing?.release?.();
    this.#standings.delete(connection);
  }
}
