// The rows for rooms, beside Janus.
import { audioBridge } from "./loads/audio-bridge.ts";
import { dialIn } from "./loads/dial-in.ts";
import { Phones, usersNamed } from "./loads/phones.ts";
import { roomLoad, type Codec } from "./loads/room.ts";
import type { Peer, Row } from "./row.ts";
import { janusVersion, missingForJanus, startJanus } from "./servers/janus.ts";
import { startMoim } from "./servers/moim.ts";
import { cpuTrial, type Start } from "./trial.ts";

const CALLERS = 100;
const ROOM = "meeting";
const WARM_UP_SECONDS = 4;

const JANUS: Peer = { name: "Janus", missing: missingForJanus, version: janusVersion };

function roomRow(codec: Codec, label: string, ratio: number): Row {
  const name = `room-${codec.toLowerCase()}`;
  const users = usersNamed("caller", CALLERS);
  const moim: Start = async (teardown) => {
    const { pid, sipPort } = await startMoim({ users, rooms: [ROOM] }, teardown);
    const bridge = dialIn(await Phones.open(sipPort, teardown), ROOM, users, codec);
    return { pid, load: await roomLoad(bridge, CALLERS, codec, teardown) };
  };
  const janus: Start = async (teardown) => {
    const { pid, url } = await startJanus(teardown);
    return { pid, load: await roomLoad(await audioBridge(url, codec), CALLERS, codec, teardown) };
  };
  return {
    name,
    moim: cpuTrial(name, moim, WARM_UP_SECONDS),
    figures: [
      {
        name,
        work: `Room of ${CALLERS} ${label} callers, 3 talking`,
        unit: "µs",
        per: "caller-second",
        rival: { peer: JANUS, trial: cpuTrial(name, janus, WARM_UP_SECONDS) },
        target: { ratio },
      },
    ],
  };
}

export const MEDIA_ROWS: readonly Row[] = [roomRow("opus", "Opus", 0.25), roomRow("PCMU", "PCMU", 0.6)];
