// What has to be counted from the server's first moment, before Prometheus's client is loaded.
import type { Clock } from "../../sip/index.ts";
import type { Log } from "../log.ts";
import { MediaProcesses } from "./media-processes.ts";

export class Tally {
  readonly mediaProcesses = new MediaProcesses();
  readonly logLines = { warn: 0, error: 0 };
  readonly httpResponses: Record<string, number> = {};
  timers = 0;

  /** Lines are counted on their way to the log, whatever level it lets through. */
  listeningTo(log: Log): Log {
    return (level, message, details) => {
      if (level === "warn" || level === "error") this.logLines[level] += 1;
      log(level, message, details);
    };
  }

  /** Node's own figures leave out timers that do not keep the process alive, as none of the protocol's do. */
  countingTimers(clock: Clock): Clock {
    return {
      now: () => clock.now(),
      after: (delay, action) => {
        let live = true;
        const end = (): void => {
          if (live) this.timers -= 1;
          live = false;
        };
        const timer = clock.after(delay, () => (end(), action()));
        this.timers += 1;
        return { cancel: () => (end(), timer.cancel()) };
      },
    };
  }

  answeredHttp(status: number): void {
    this.httpResponses[status] = (this.httpResponses[status] ?? 0) + 1;
  }
}
