// Meetings in which everyone has a camera and sees all the others.
import { randomInt } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { writeRtp } from "../../mixer/rtp/packet.ts";
import { VP8_DESCRIPTOR_BYTES, writeVp8Descriptor } from "../../mixer/rtp/vp8.ts";
import type { Teardown } from "../teardown.ts";
import type { Load } from "../trial.ts";
import { markedData, Screen } from "./screen.ts";
import { VP8, type WebRtcClient } from "./webrtc-client.ts";

const FRAMES_PER_SECOND = 30;
/** About 790 kbit/s. */
const PACKETS_PER_FRAME = 3;
const KEYFRAME_INTERVAL = 2 * FRAMES_PER_SECOND;
const START_OF_FRAME = 0x10;
/** RFC 6386 §9.1: the frame tag, and for a keyframe the start code and a size of 640 × 360. */
const KEYFRAME = Buffer.from("1000009d012a80026801", "hex");
const INTERFRAME = Buffer.from("110000", "hex");
const PATIENCE_MS = 5000;

export interface Participant {
  readonly number: number;
  readonly ssrc: number;
  readonly receive: (packet: Buffer) => void;
}

/** Connects participants in a new room, and gives the client on which each sends. */
export type VideoBridge = (participants: readonly Participant[]) => Promise<WebRtcClient[]>;

/** A server never decodes a picture, so only the framing is VP8's. */
class Camera {
  readonly number: number;
  readonly ssrc = randomInt(1, 2 ** 32);
  client: WebRtcClient | undefined;
  /** How many packets it has sent. */
  serial = 0;

  constructor(number: number) {
    this.number = number;
  }

  sendFrame(): void {
    const frame = this.serial / PACKETS_PER_FRAME;
    for (let part = 0; part < PACKETS_PER_FRAME; part++) {
      const payload = Buffer.concat([Buffer.alloc(VP8_DESCRIPTOR_BYTES), markedData(this.number, ++this.serial)]);
      writeVp8Descriptor(payload, 0, part === 0 ? START_OF_FRAME : 0, frame);
      if (part === 0) payload.set(frame % KEYFRAME_INTERVAL === 0 ? KEYFRAME : INTERFRAME, VP8_DESCRIPTOR_BYTES);
      const timestamp = (frame * 90_000) / FRAMES_PER_SECOND;
      const marker = part === PACKETS_PER_FRAME - 1;
      this.client?.send(
        writeRtp({ marker, payloadType: VP8, sequence: this.serial, timestamp, ssrc: this.ssrc }, payload),
      );
    }
  }
}

/** An operation is one packet that reached one viewer. */
export async function videoLoad(bridge: VideoBridge, rooms: number, size: number, teardown: Teardown): Promise<Load> {
  const cameras = Array.from({ length: rooms * size }, (_, number) => new Camera(number));
  const screens: Screen[] = [];
  for (let room = 0; room < rooms; room++) {
    const present = cameras.slice(room * size, (room + 1) * size);
    const participants = present.map(({ number, ssrc }): Participant => {
      const screen = new Screen(present.map((other) => other.number).filter((other) => other !== number));
      screens.push(screen);
      return { number, ssrc, receive: (packet) => screen.receive(packet) };
    });
    const clients = await bridge(participants);
    for (const [seat, camera] of present.entries()) camera.client = clients[seat];
  }

  // Cameras are not in step, so they take turns.
  const origin = performance.now();
  let turn = 0;
  const timer = setInterval(() => {
    const due = ((performance.now() - origin) / 1000) * FRAMES_PER_SECOND * cameras.length;
    for (; turn < due; turn++) cameras[turn % cameras.length]?.sendFrame();
  }, 1);
  teardown.add(() => clearInterval(timer));

  async function allDelivered(): Promise<void> {
    const serials = cameras.map(({ serial }) => serial);
    const deadline = performance.now() + PATIENCE_MS;
    while (!screens.every((screen) => screen.has(serials))) {
      if (performance.now() > deadline) throw new Error("A camera's packets do not reach a viewer");
      await sleep(1);
    }
    const faults = screens.flatMap((screen) => screen.faults);
    if (faults.length > 0) throw new Error(`${faults.length} faults in the video, first: ${faults[0]}`);
  }

  const received = (): number => screens.reduce((sum, { packets }) => sum + packets, 0);
  await allDelivered();
  return {
    async run(seconds) {
      const before = received();
      await sleep(1000 * seconds);
      await allDelivered();
      return { operations: received() - before };
    },
  };
}
