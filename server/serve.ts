import { banner } from "./banner.ts";
import type { Settings } from "./config/index.ts";
import { openLog } from "./log.ts";
import { startServer } from "./start.ts";

/** Runs the server until SIGINT or SIGTERM. A second signal ends it at once. */
export async function serve(settings: Settings): Promise<void> {
  const signalled = new Promise<void>((resolve) => {
    const stop = (): void => {
      process.off("SIGINT", stop).off("SIGTERM", stop);
      resolve();
    };
    process.on("SIGINT", stop).on("SIGTERM", stop);
  });
  const server = await startServer(settings, openLog(settings.logLevel));
  process.stdout.write(banner(server));
  await signalled;
  await server.stop();
}
