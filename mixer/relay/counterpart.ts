import type { PayloadFormat } from "../control.ts";

/** RFC 6184 §8.1. */
export function packetizationMode({ parameters = "" }: PayloadFormat): number {
  return Number(/\bpacketization-mode\s*=\s*(\d)/i.exec(parameters)?.[1] ?? 0);
}

/** The receiver's entry for the same encoding. H.264 may be listed once for each packetization mode. */
export function counterpart(format: PayloadFormat, accepted: readonly PayloadFormat[]): PayloadFormat | undefined {
  const alike = accepted.filter(
    ({ name, clockRate }) => name.toLowerCase() === format.name.toLowerCase() && clockRate === format.clockRate,
  );
  return (
    alike.find(({ parameters }) => parameters === format.parameters) ??
    alike.find((candidate) => packetizationMode(candidate) === packetizationMode(format)) ??
    alike[0]
  );
}
