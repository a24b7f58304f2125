import { isRtcp, readRtp } from "../../mixer/rtp/packet.ts";
import { vp8DataOffset } from "../../mixer/rtp/vp8.ts";

const DATA_BYTES = 1100;
/** In a packet's data, past the frame's header: whose it is, and its place in that camera's stream. */
const CAMERA_AT = 12;
const SERIAL_AT = 16;

/** What a packet holds in place of a picture. */
export function markedData(camera: number, serial: number): Buffer {
  const data = Buffer.alloc(DATA_BYTES);
  data.writeUInt32BE(camera, CAMERA_AT);
  data.writeUInt32BE(serial, SERIAL_AT);
  return data;
}

/** From its first packet of a camera on, it must get each one whole, once and in order. */
export class Screen {
  readonly faults: string[] = [];
  packets = 0;
  readonly #latest: Map<number, number>;

  constructor(cameras: readonly number[]) {
    this.#latest = new Map(cameras.map((camera) => [camera, 0]));
  }

  /** Whether it has every camera's packets up to those given, by the camera's number. */
  has(serials: readonly number[]): boolean {
    return [...this.#latest].every(([camera, latest]) => latest >= Math.max(1, serials[camera] ?? 0));
  }

  receive(bytes: Buffer): void {
    const payload = isRtcp(bytes) ? undefined : readRtp(bytes)?.payload;
    if (payload === undefined) return;
    const data = payload.subarray(vp8DataOffset(payload));
    if (data.length !== DATA_BYTES) return void this.faults.push(`A packet came with ${data.length} bytes of data`);
    const [camera, serial] = [data.readUInt32BE(CAMERA_AT), data.readUInt32BE(SERIAL_AT)];
    const latest = this.#latest.get(camera);
    if (latest === undefined) return void this.faults.push(`Camera ${camera} reached someone it was not meant for`);
    if (latest > 0 && serial !== latest + 1)
      this.faults.push(`Packet ${serial} of camera ${camera} followed ${latest}`);
    this.#latest.set(camera, serial);
    this.packets++;
  }
}
