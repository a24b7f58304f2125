// The entry point of a media process. An exception here is a broken invariant: the process ends and is rebuilt.
import { loadCatalogue } from "../codecs/catalogue.ts";
import { PolledPorts } from "../linux/polled-ports.ts";
import { Engine } from "./engine.ts";
import type { Command, ProcessOptions, Upstream } from "./protocol.ts";

/** Beyond this, while the parent does not read, recorded audio is dropped. The parent fills the gap with silence. */
const MAX_UNSENT_MESSAGES = 5000;

// Packets are cut from pools. One of the default size holds only seven of video, and each is dear to make and free.
Buffer.poolSize = 64 * 1024;

let unsent = 0;

function tell(message: Upstream): void {
  if (unsent >= MAX_UNSENT_MESSAGES && "notice" in message && message.notice.type === "recorded") return;
  unsent += 1;
  // A failed write means that the parent is gone, which `disconnect` deals with.
  process.send?.(message, () => void (unsent -= 1));
}

// The channel closes however the parent ends, even by SIGKILL.
process.on("disconnect", () => process.exit(0));
// A terminal or a supervisor may signal the whole group, and it is for the parent to end calls in order.
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => undefined);

const options = JSON.parse(process.argv[2] ?? "") as ProcessOptions;
const polling = PolledPorts.load().catch((error: unknown) => {
  process.stderr.write(`Cannot poll media ports, so mixing will take more CPU: ${String(error)}\n`);
  return undefined;
});
let queue = Promise.all([loadCatalogue(), polling]).then(
  ([catalogue, polledPorts]) =>
    new Engine(options, catalogue, polledPorts, (stream, notice) => tell({ stream, notice })),
);

process.on("message", (command: Command) => {
  queue = queue.then(async (engine) => {
    tell({ reply: await engine.execute(command) });
    return engine;
  });
});
if (!process.connected) process.exit(0);
