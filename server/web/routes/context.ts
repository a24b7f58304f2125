import type { FastifyInstance, FastifyRequest } from "fastify";
import type { z } from "zod";
import type { Account, Directory } from "../../accounts/index.ts";
import type { SignIn, SignIns } from "../../accounts/sign-ins.ts";
import type { Settings } from "../../config/index.ts";
import type { Cores } from "../../cores.ts";
import type { Log } from "../../log.ts";
import type * as contract from "../contract.ts";

export interface ApiParts {
  readonly settings: Settings;
  readonly directory: Pick<Directory, "user" | "users" | "room" | "rooms" | "store">;
  readonly signIns: SignIns;
  readonly cores: Cores;
  /** Signs the addresses of recordings. The same on every node. */
  readonly ticketKey: Buffer;
  readonly domain: string;
  readonly log: Log;
}

/** What each group of routes is given. */
export interface RouteContext {
  readonly api: FastifyInstance;
  readonly parts: () => ApiParts;
  /** Throws a 401 for anyone else. */
  readonly signedIn: (request: FastifyRequest) => SignIn;
}

/** A failure whose message is fit for the client. */
export class HttpError extends Error {
  readonly statusCode: number;

  constructor(statusCode: number, message: string) {
    super(message);
    this.statusCode = statusCode;
  }
}

export function bearerIn({ headers }: FastifyRequest): string {
  return /^Bearer +(\S+)$/i.exec(headers.authorization ?? "")?.[1] ?? "";
}

export function read<T>(schema: z.ZodType<T>, input: unknown): T {
  const { success, data, error } = schema.safeParse(input);
  if (success) return data;
  const [issue] = error.issues;
  throw new HttpError(400, `${issue?.path.join(".") || "The body"}: ${issue?.message}`);
}

export function notStored(): never {
  throw new HttpError(503, "The change could not be stored. Try again in a moment.");
}

export function personOf({ name, displayName }: Account): contract.Person {
  return { name, displayName };
}
