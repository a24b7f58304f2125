// What is compared. A row gives Moim and its peer the same load.
import { audioBridge } from "./loads/audio-bridge.ts";
import { dialIn } from "./loads/dial-in.ts";
import { notifyLoad } from "./loads/notify.ts";
import { Phones, usersNamed } from "./loads/phones.ts";
import { registerLoad } from "./loads/register.ts";
import { roomLoad, type Codec } from "./loads/room.ts";
import { janusVersion, missingForJanus, startJanus } from "./servers/janus.ts";
import { kamailioVersion, missingForKamailio, startKamailio } from "./servers/kamailio.ts";
import { startMoim } from "./servers/moim.ts";
import type { SipServer } from "./servers/program.ts";
import type { Teardown } from "./teardown.ts";
import type { Load, Start } from "./trial.ts";

const REGISTERED_USERS = 10_000;
const REGISTERS_PER_SECOND = 2000;
const NOTIFIES_PER_SECOND = 4000;
const CALLERS = 100;
const ROOM = "meeting";
/** A UDP server transaction lingers for 32 s (RFC 3261 Timer J). Only after that does a round pay for ending them. */
const PAST_TIMER_J = 33;
/** Kamailio's cost per NOTIFY keeps falling for about this long. */
const UNTIL_KAMAILIO_SETTLES = 20;

export interface Peer {
  readonly name: string;
  /** The Debian packages that it still needs. */
  missing(): string[];
  version(): string | undefined;
}

export interface Row {
  /** The argument that picks it. */
  readonly name: string;
  readonly work: string;
  /** What one operation is. */
  readonly unit: string;
  readonly warmUpSeconds: number;
  readonly peer: Peer;
  readonly startMoim: Start;
  readonly startPeer: Start;
}

type Contest = Pick<Row, "peer" | "startMoim" | "startPeer">;

const KAMAILIO: Peer = { name: "Kamailio", missing: missingForKamailio, version: kamailioVersion };
const JANUS: Peer = { name: "Janus", missing: missingForJanus, version: janusVersion };

function againstKamailio(users: readonly string[], loadOn: (phones: Phones) => Load | Promise<Load>): Contest {
  async function loaded({ pid, sipPort }: SipServer, teardown: Teardown): ReturnType<Start> {
    return { pid, load: await loadOn(await Phones.open(sipPort, teardown)) };
  }
  return {
    peer: KAMAILIO,
    startMoim: async (teardown) => loaded(await startMoim({ users }, teardown), teardown),
    startPeer: async (teardown) => loaded(await startKamailio(teardown), teardown),
  };
}

function registerRow(): Row {
  const users = usersNamed("user", REGISTERED_USERS);
  return {
    name: "register",
    work: `Authenticated REGISTER, ${REGISTERED_USERS.toLocaleString("en")} users`,
    unit: "REGISTER",
    warmUpSeconds: PAST_TIMER_J,
    ...againstKamailio(users, (phones) => registerLoad(phones, users, REGISTERS_PER_SECOND)),
  };
}

function notifyRow(presentityCount: number, watchersEach: number, warmUpSeconds: number): Row {
  const presentities = usersNamed("user", presentityCount);
  const watchers = usersNamed("watcher", presentityCount * watchersEach);
  return {
    name: `notify-${presentityCount}x${watchersEach}`,
    work: `Delivered NOTIFY, ${presentityCount} × ${watchersEach} watchers`,
    unit: "NOTIFY",
    warmUpSeconds,
    ...againstKamailio([...presentities, ...watchers], (phones) =>
      notifyLoad(phones, { presentities, watchers }, NOTIFIES_PER_SECOND),
    ),
  };
}

function roomRow(codec: Codec, label: string): Row {
  const users = usersNamed("caller", CALLERS);
  return {
    name: `room-${codec.toLowerCase()}`,
    work: `Room of ${CALLERS} ${label} callers, 3 talking`,
    unit: "caller-second",
    warmUpSeconds: 4,
    peer: JANUS,
    async startMoim(teardown) {
      const { pid, sipPort } = await startMoim({ users, rooms: [ROOM] }, teardown);
      const bridge = dialIn(await Phones.open(sipPort, teardown), ROOM, users, codec);
      return { pid, load: await roomLoad(bridge, CALLERS, codec, teardown) };
    },
    async startPeer(teardown) {
      const { pid, url } = await startJanus(teardown);
      return { pid, load: await roomLoad(await audioBridge(url, codec), CALLERS, codec, teardown) };
    },
  };
}

export const ROWS: readonly Row[] = [
  registerRow(),
  // Its PUBLISH transactions are one in a hundred, too few to wait for.
  notifyRow(1, 200, UNTIL_KAMAILIO_SETTLES),
  notifyRow(500, 10, PAST_TIMER_J),
  roomRow("opus", "Opus"),
  roomRow("PCMU", "PCMU"),
];
