import { banner } from "./banner.ts";
import type { Settings } from "./config/index.ts";
import { openLog } from "./log.ts";
import { startServer } from "./start.ts";

/** Under npm, one Ctrl-C arrives twice: from the terminal, and passed on by npm. */
const SAME_KEYPRESS = 500;

/** Resolves at SIGINT or SIGTERM. A later signal ends the process at once. */
export function stopSignal(): Promise<void> {
  return new Promise((resolve) => {
    const stop = (): void => {
      setTimeout(() => process.off("SIGINT", stop).off("SIGTERM", stop), SAME_KEYPRESS).unref();
      resolve();
    };
    process.on("SIGINT", stop).on("SIGTERM", stop);
  });
}

export async function serve(settings: Settings): Promise<void> {
  const stopped = stopSignal();
  const server = await startServer(settings, openLog(settings.logLevel));
  process.stdout.write(banner(server));
  await stopped;
  await server.stop();
}
