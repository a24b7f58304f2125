import { Focus } from "../../focus/index.ts";
import type { Proxy } from "../../proxy/index.ts";
import type { CallReport } from "../../sip/index.ts";
import type { Department, SharedParts } from "./parts.ts";

export interface ConferencingLinks {
  readonly proxy: Proxy;
  readonly isAvailableTo: (watcher: string, user: string) => boolean;
  readonly reportCall: (report: CallReport) => void;
}

/** The focus and its rooms. */
export class Conferencing implements Department {
  readonly focus: Focus;

  constructor(parts: SharedParts, links: ConferencingLinks) {
    const { settings, dialogs, notifier, mixer, domain, directory, records, account, log } = parts;
    this.focus = new Focus({
      dialogs,
      notifier,
      mixer,
      store: records("conferences"),
      domain,
      sessionTimer: { interval: settings.sessionExpires, min: settings.minSessionExpires },
      probeInterval: 1000 * settings.mediaTimeout,
      maxParticipants: settings.maxParticipants,
      maxRooms: settings.maxRooms,
      standingRoom: (name) => directory.room(name),
      account,
      devices: (user) => links.proxy.reach(user),
      attended: ({ event, ...details }) => log("info", `A participant ${event}`, details),
    });
    notifier.serve(this.focus.eventPackage);
  }

  availabilityChanged(_user: string): void {}

  restore(): Promise<void> {
    return this.focus.restore();
  }

  removed(kind: "user" | "room", name: string): void {
    if (kind === "room") this.focus.closeRoom(name, "The room was removed");
    else this.focus.expel(name, "The account was removed");
  }

  /** Says goodbye to callers, whose calls do not outlive the process. */
  stop(): void {
    this.focus.interrupt("The server is stopping");
  }
}
