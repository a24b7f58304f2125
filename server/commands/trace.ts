import { once } from "node:events";
import { resolve } from "node:path";
import type { Command } from "commander";
import { printable } from "../printable.ts";
import { streamKeyOf } from "../store/channel/channel.ts";
import { cannotOpen, channelOf, placeOf } from "../store/location.ts";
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

async function* eventsIn(stream: AsyncIterable<Buffer>): AsyncGenerator<TraceEvent> {
  const decoder = new TextDecoder();
  let rest = "";
  for await (const chunk of stream) {
    const lines = (rest + decoder.decode(chunk, { stream: true })).split("\n");
    rest = lines.pop() ?? "";
    for (const line of lines) {
      if (!line.startsWith("{")) throw new Error("The running server is too old to be traced. Restart it.");
      yield JSON.parse(line) as TraceEvent;
    }
  }
}

async function streamFor(flags: TraceFlags): Promise<AsyncIterable<Buffer>> {
  const { data, database } = await settingsFor(flags);
  const location = { data: resolve(data), database };
  const filter = Object.entries({ user: flags.user, call: flags.call });
  const request = new URLSearchParams(filter.filter((pair): pair is [string, string] => pair[1] !== undefined));
  const channel = await channelOf(location);
  const stream = await channel
    .openStream(request.toString(), () => withStore(flags, streamKeyOf))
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
  for await (const event of eventsIn(await streamFor(flags))) {
    if (event.type === "ended") throw new Error(event.cause);
    hasStarted = true;
    if (event.type === "idle" || stdout.write(`${linesFor(event).join("\n")}\n`)) continue;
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
