// What has to be counted from the server's first moment, before Prometheus's client is loaded.
import type { Clock } from "../../sip/index.ts";
import type { Log } from "../log.ts";
import { MediaProcesses } from "./media-processes.ts";

export class Tally {
  readonly mediaProcesses = new MediaProcesses();
  readonly authenticationFailures = { SIP: 0, HTTP: 0 };
  readonly logLines = { warn: 0, error: 0 };
  readonly httpResponses: Record<string, number> = {};
  timers = 0;

  /** The parts of the server tell their events to the log, so they are counted on the way there, at any level. */
  listeningTo(log: Log): Log {
    return (level, message, details) => {
      const { over, mediaPid } = (details ?? {}) as { over?: "SIP" | "HTTP"; mediaPid?: number };
      if (level === "warn" || level === "error") this.logLines[level] += 1;
      if (message === "Authentication failed" && over !== undefined) this.authenticationFailures[over] += 1;
      if (message === "Started a media process" && mediaPid !== undefined) this.mediaProcesses.started(mediaPid);
      if (message.startsWith("A media process ended")) this.mediaProcesses.died(mediaPid ?? 0);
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
