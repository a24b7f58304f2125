export const WATCHERINFO_TYPE = "application/watcherinfo+xml";
export const NAMESPACE = "urn:ietf:params:xml:ns:watcherinfo";

export const WATCHER_STATUSES = ["pending", "active", "waiting", "terminated"] as const;
export const WATCHER_EVENTS = [
  "subscribe",
  "approved",
  "deactivated",
  "probation",
  "rejected",
  "timeout",
  "giveup",
  "noresource",
] as const;

/** One subscription (RFC 3858 §3). A person with several devices is several of these. */
export interface Watcher {
  readonly id: string;
  readonly uri: string;
  readonly displayName?: string;
  readonly status: (typeof WATCHER_STATUSES)[number];
  /** What led to that status. */
  readonly event: (typeof WATCHER_EVENTS)[number];
}

export interface WatcherList {
  readonly resource: string;
  readonly package: string;
  readonly watchers: readonly Watcher[];
}

export interface Watcherinfo {
  readonly version: number;
  readonly state: "full" | "partial";
  readonly lists: readonly WatcherList[];
}
