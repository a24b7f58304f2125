// The rows for rooms. Those of CPU are beside Janus.
import { largeRoomRow } from "./large-room-row.ts";
import { audioBridge } from "./loads/audio-bridge.ts";
import { dialIn, dialInWithVideo, FACTORY } from "./loads/dial-in.ts";
import { Phones, usersNamed } from "./loads/phones.ts";
import { roomLoad, together } from "./loads/room.ts";
import { videoRoom } from "./loads/video-room.ts";
import { videoLoad } from "./loads/video.ts";
import type { Codec } from "./loads/voices.ts";
import type { Figure, Peer, Row } from "./row.ts";
import { janusVersion, missingForJanus, startJanus } from "./servers/janus.ts";
import { startMoim } from "./servers/moim.ts";
import { delayRow, stormRow } from "./sound-rows.ts";
import { cpuTrial, type Start } from "./trial.ts";

const WARM_UP_SECONDS = 10;
/** With so few packets a second, V8 is still compiling for about this long. */
const VIDEO_WARM_UP_SECONDS = 25;
const LABELS: Readonly<Record<Codec, string>> = { opus: "Opus", PCMU: "PCMU" };

const JANUS: Peer = { name: "Janus", missing: missingForJanus, version: janusVersion };

function besideJanus(figure: Omit<Figure, "unit" | "rival">, moim: Start, janus: Start, warmUp = WARM_UP_SECONDS): Row {
  const { name } = figure;
  return {
    name,
    moim: cpuTrial(name, moim, warmUp),
    figures: [{ ...figure, unit: "µs", rival: { peer: JANUS, trial: cpuTrial(name, janus, warmUp) } }],
  };
}

function audioRow(name: string, codec: Codec, count: number, roomSize: number, talkers: number, ratio?: number): Row {
  const users = usersNamed("caller", count * roomSize);
  const seating = { roomSize, talkers };
  const work = `${count === 1 ? "Room" : `${count} rooms`} of ${roomSize} ${LABELS[codec]} callers, ${talkers} talking`;
  return besideJanus(
    { name, work, per: "caller-second", ...(ratio !== undefined && { target: { ratio } }) },
    async (teardown) => {
      const { pid, sipPort } = await startMoim({ users }, teardown);
      const phones = await Phones.open(sipPort, teardown);
      const bridges = Array.from({ length: count }, () => dialIn(phones, FACTORY, users, codec));
      return { pid, load: await roomLoad(together(bridges, roomSize), users.length, codec, teardown, seating) };
    },
    async (teardown) => {
      const { pid, url } = await startJanus("audiobridge", teardown);
      const bridges = await Promise.all(Array.from({ length: count }, () => audioBridge(url, codec)));
      return { pid, load: await roomLoad(together(bridges, roomSize), users.length, codec, teardown, seating) };
    },
  );
}

function videoRow(name: string, count: number, roomSize: number): Row {
  const users = usersNamed("caller", count * roomSize);
  const work = `Relayed video, WebRTC in and out, ${count} rooms of ${roomSize}`;
  return besideJanus(
    { name, work, per: "delivered packet", target: { ratio: 1 } },
    async (teardown) => {
      const { pid, sipPort } = await startMoim({ users }, teardown);
      const bridge = dialInWithVideo(await Phones.open(sipPort, teardown), users, teardown);
      return { pid, load: await videoLoad(bridge, count, roomSize, teardown) };
    },
    async (teardown) => {
      const { pid, url } = await startJanus("videoroom", teardown);
      return { pid, load: await videoLoad(videoRoom(url, teardown), count, roomSize, teardown) };
    },
    VIDEO_WARM_UP_SECONDS,
  );
}

export const MEDIA_ROWS: readonly Row[] = [
  audioRow("room-opus", "opus", 1, 100, 3, 0.25),
  audioRow("room-pcmu", "PCMU", 1, 100, 3, 0.6),
  audioRow("rooms-opus", "opus", 50, 4, 1),
  // On two slow cores, Janus cannot carry the fifty.
  audioRow("rooms-opus-20", "opus", 20, 4, 1),
  audioRow("rooms-pcmu", "PCMU", 50, 4, 1),
  videoRow("video", 2, 6),
  videoRow("video-pairs", 10, 2),
  largeRoomRow,
  delayRow,
  stormRow,
];
