import type { Endpoint } from "../rtp/latch.ts";
import type { Channel, Wire } from "../rtp/transport.ts";
import type { Port, Ports } from "./port.ts";

/** The RTP port of a stream and the RTCP port above it. */
export class PortPair implements Wire {
  readonly rtp: Port;
  readonly rtcp: Port;

  private constructor(rtp: Port, rtcp: Port) {
    this.rtp = rtp;
    this.rtcp = rtcp;
  }

  /** Takes both ports or neither. */
  static async open(ports: Ports, host: string, port: number): Promise<PortPair> {
    const rtp = await ports.bind(host, port);
    try {
      return new PortPair(rtp, await ports.bind(host, port + 1));
    } catch (error) {
      rtp.close();
      throw error;
    }
  }

  send(channel: Channel, bytes: Buffer, to: Endpoint): void {
    (channel === "rtp" ? this.rtp : this.rtcp).send(bytes, to);
  }

  close(): void {
    this.rtp.close();
    this.rtcp.close();
  }
}
