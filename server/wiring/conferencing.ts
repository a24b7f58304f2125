import { Focus, type RecordingFiles } from "../../focus/index.ts";
import type { Binding, Proxy } from "../../proxy/index.ts";
import { parseSipUri, sameUri, withoutHeaders, type CallReport } from "../../sip/index.ts";
import { stampOf } from "../accounts/index.ts";
import { recordingFolder } from "../recording-folder.ts";
import type { Department, SharedParts } from "./parts.ts";

export interface ConferencingLinks {
  readonly proxy: Proxy;
  readonly bindings: (user: string) => readonly Binding[];
  readonly isAvailableTo: (watcher: string, user: string) => boolean;
  readonly reportCall: (report: CallReport) => void;
}

/** How many people one request may invite or remove. */
const MOST_LISTED = 100;

function nameIn(stamp: string): string {
  return stamp.split("/", 1)[0] ?? "";
}

/** The focus and its rooms. */
export class Conferencing implements Department {
  readonly focus: Focus;
  readonly recordingFiles: RecordingFiles;

  constructor(parts: SharedParts, links: ConferencingLinks) {
    const { settings, dialogs, notifier, mixer, domain, directory, records, elsewhere, household, log } = parts;
    const { maxMessageBytes, maxXmlDepth } = settings;
    const isCurrent = (stamp: string): boolean => {
      const account = parts.account(nameIn(stamp));
      return account !== undefined && stampOf(account) === stamp;
    };
    this.recordingFiles = parts.recordingFiles ?? recordingFolder(settings);
    this.focus = new Focus({
      dialogs,
      notifier,
      mixer,
      records,
      recordingFiles: this.recordingFiles,
      domain,
      sessionTimer: { interval: settings.sessionExpires, min: settings.minSessionExpires },
      probeInterval: 1000 * settings.mediaTimeout,
      maxParticipants: settings.maxParticipants,
      maxRooms: settings.maxRooms,
      maxRoomsPerUser: settings.maxRoomsPerUser,
      maxCallsPerUser: settings.maxCallsPerUser,
      usages: () => household.cores().map(({ services }) => services.focus.usage),
      mayHost: elsewhere && ((name) => !elsewhere.has(name)),
      listLimits: { maxMessageBytes, maxXmlDepth, maxListEntries: MOST_LISTED },
      realm: () => directory.realm,
      standingRoom: (name) => {
        const room = directory.room(name);
        return room && { ...room, owners: room.owners?.filter(isCurrent) ?? [] };
      },
      account: (name) => {
        const account = parts.account(name);
        return account && { stamp: stampOf(account), displayName: account.displayName, admin: account.admin };
      },
      devices: (user) => links.proxy.reach(user),
      deviceOwner: (uri) => {
        // Phones put their user's name in Contact, baresip with a suffix.
        const user = parseSipUri(uri)
          ?.user?.toLowerCase()
          .replace(/-0x[\da-f]+$/, "");
        const bindings = user === undefined ? [] : links.bindings(user);
        return bindings.some((binding) => sameUri(withoutHeaders(binding.uri), uri)) ? user : undefined;
      },
      instanceOn: (user, { connection }) =>
        connection === undefined
          ? undefined
          : links.bindings(user).find(({ flow }) => flow.connection === connection)?.instance,
      // Whatever the protocol: a large request goes by TCP to a phone that registered by UDP.
      hasDeviceOn: (stamp, { address, port }) =>
        links
          .bindings(nameIn(stamp))
          .some(({ flow, thirdParty }) => !thirdParty && flow.address === address && flow.port === port),
      outside: (inviter, uri) => links.proxy.reachOutside(inviter, uri),
      isAvailableTo: links.isAvailableTo,
      reportCall: links.reportCall,
      log,
    });
    notifier.serve(this.focus.eventPackage);
  }

  availabilityChanged(user: string): void {
    this.focus.availabilityChanged(user);
  }

  restore(): Promise<void> {
    return this.focus.restore();
  }

  removed(kind: "user" | "room", name: string): void {
    if (kind === "room") this.focus.closeRoom(name, "The room was removed");
    else this.focus.expel(name, "The account was removed");
  }

  stop(keepCalls: boolean): Promise<void> {
    return this.focus.stop("The server is stopping", keepCalls);
  }
}
