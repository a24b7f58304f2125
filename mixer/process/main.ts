// The entry point of a media process. An exception here is a broken invariant: the process ends and is rebuilt.
import { loadCatalogue } from "../codecs/catalogue.ts";
import { Engine } from "./engine.ts";
import type { Command, ProcessOptions, Upstream } from "./protocol.ts";

function tell(message: Upstream): void {
  // A failed write means that the parent is gone, which `disconnect` deals with.
  process.send?.(message, () => undefined);
}

// The channel closes however the parent ends, even by SIGKILL.
process.on("disconnect", () => process.exit(0));
// Ctrl-C signals the whole group, and it is for the parent to end calls in order.
process.on("SIGINT", () => undefined);

const options = JSON.parse(process.argv[2] ?? "") as ProcessOptions;
let queue = loadCatalogue().then(
  (catalogue) => new Engine(options, catalogue, (stream, notice) => tell({ stream, notice })),
);

process.on("message", (command: Command) => {
  queue = queue.then(async (engine) => {
    tell({ reply: await engine.execute(command) });
    return engine;
  });
});
if (!process.connected) process.exit(0);
