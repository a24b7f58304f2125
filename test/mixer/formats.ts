import { randomBytes } from "node:crypto";
import {
  MIXED_FORMATS,
  type PayloadFormat,
  SRTP_SUITES,
  type SrtpKeys,
  type SrtpSuite,
  type StreamSettings,
} from "../../mixer/index.ts";

const named = (wanted: string) => MIXED_FORMATS.find(({ name }) => name === wanted)!;

export const OPUS = named("opus");
export const G722 = named("G722");
export const PCMU = named("PCMU");
export const PCMA = named("PCMA");
export const EVENTS: PayloadFormat = { payloadType: 101, name: "telephone-event", clockRate: 8000 };
export const SUITES = Object.keys(SRTP_SUITES) as SrtpSuite[];

export function keysFor(suite: SrtpSuite): SrtpKeys {
  const key = () => randomBytes(SRTP_SUITES[suite]).toString("base64");
  return { suite, localKey: key(), remoteKey: key() };
}

export function settingsFor(format: PayloadFormat, address: string, port: number): StreamSettings {
  return {
    remote: { address, port, rtcpPort: port + 1 },
    signallingAddress: address,
    rtcpMux: false,
    sendFormats: [format],
    receiveFormats: [format, EVENTS],
    packetTime: 20,
    send: true,
    receive: true,
  };
}
