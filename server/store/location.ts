// What follows from where the data is, without loading a database driver.
import type { ServerChannel } from "./channel/channel.ts";
import type { StoreLocation } from "./contract.ts";

/** Never the URL, which may hold a password. */
export function placeOf({ data, database }: StoreLocation): string {
  return database === undefined ? `the data in ${data}` : "the PostgreSQL database";
}

export function causeOf(error: unknown): string {
  // Failing to connect to a name with several addresses gives an AggregateError with no message.
  if (error instanceof AggregateError) return causeOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

export function cannotOpen(location: StoreLocation, error: unknown): Error {
  return new Error(`Cannot open ${placeOf(location)}: ${causeOf(error)}.`, { cause: error });
}

export async function channelOf({ data, database }: StoreLocation): Promise<ServerChannel> {
  if (database === undefined) return (await import("./channel/socket.ts")).socketChannel(data);
  return (await import("./channel/postgres.ts")).postgresChannel(database);
}
