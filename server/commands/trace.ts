import { once } from "node:events";
import { resolve } from "node:path";
import type { Command } from "commander";
import { printable } from "../printable.ts";
import { streamKeyOf } from "../store/channel/channel.ts";
import { cannotOpen, channelOf, placeOf } from "../store/location.ts";
import { eventsIn, Merger, requestFor } from "../trace/events.ts";
import { Ladder } from "../trace/ladder.ts";
import type { TraceEvent, TraceFilter } from "../web/contract.ts";
import { settingsFor, storeCommand, withStore, type StoreFlags } from "./administer.ts";
import { counted } from "./output.ts";

interface TraceFlags extends StoreFlags, TraceFilter {
  readonly full?: boolean;
  readonly json?: boolean;
}

/** For a file or a pipe. */
const WIDTH = 160;

export function defineTraceCommand(program: Command): void {
  storeCommand(program, "trace", "Draw the running server's SIP messages as a ladder, until interrupted")
    .option("--user <NAME>", "Only the dialogs of this user, room or number")
    .option("--call <ID>", "Only the messages with this Call-ID")
    .option("--full", "Print each message's text too")
    .option("--json", "Print one JSON object a line")
    .action(trace);
}

async function streamFor(flags: TraceFlags): Promise<AsyncIterable<Buffer>> {
  const { data, database } = await settingsFor(flags);
  const location = { data: resolve(data), database };
  const channel = await channelOf(location);
  const stream = await channel
    .openStream(requestFor(flags).toString(), () => withStore(flags, streamKeyOf))
    .catch((error: unknown) => Promise.reject(cannotOpen(location, error)));
  if (stream === undefined) throw new Error(`No server is running on ${placeOf(location)}.`);
  return stream;
}

async function trace(flags: TraceFlags): Promise<void> {
  const { stdout } = process;
  const colour = stdout.isTTY && stdout.hasColors();
  const ladder = new Ladder({ width: () => stdout.columns || WIDTH, colour, full: flags.full === true });
  const linesFor = (event: TraceEvent): string[] => {
    if (flags.json) return [printable(JSON.stringify(event))];
    if (event.type === "message") return ladder.linesFor(event);
    if (event.type === "lost") return [ladder.remark(`${counted(event.count, "message")} lost here`, "red")];
    return event.type === "started" ? ["Waiting for SIP messages. Press Ctrl-C to stop."] : [];
  };

  let hasStarted = false;
  const merger = new Merger(() => performance.now());
  for await (const given of eventsIn(await streamFor(flags))) {
    if (given.type === "ended") throw new Error(given.cause);
    hasStarted = true;
    const lines = merger.take(given).flatMap((event) => (event.type === "idle" ? [] : linesFor(event)));
    if (lines.length === 0 || stdout.write(`${lines.join("\n")}\n`)) continue;
    // The reader has gone, as `head` does, or is slow, and then it is the server that counts what is lost.
    if (
      await once(stdout, "drain").then(
        () => false,
        () => true,
      )
    )
      return;
  }
  throw new Error(hasStarted ? "The server has stopped." : "The server is still starting. Try again in a moment.");
}
