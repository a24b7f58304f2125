import type { PayloadFormat } from "../../mixer/index.ts";
import { sameSdpFormat, type Result, type SdpFormat } from "../../sip/index.ts";
import type { CodecSnapshot } from "./leg-snapshot.ts";

/** The codec of one stream after an exchange. Nothing has changed until `commit`. */
export interface ChosenCodecs {
  /** As the peer described it. */
  readonly send: SdpFormat;
  /** As we describe them. */
  readonly receive: readonly SdpFormat[];
  commit(): void;
}

/** Only those who are admitted have a say in a room's codec. */
export interface Admission {
  readonly admitted: boolean;
}

/** How a room picks the codec of one stream of one leg. */
export interface CodecChoice {
  /** The stream needs a new offer from us. */
  readonly outdated: boolean;
  /** Whether we cut the packets, so that a packet time is ours to agree. */
  readonly packetizes: boolean;
  /** Whether the mixer switches pictures into the stream. */
  readonly switches?: boolean;
  /** All that the peer is known to have. Absent where the room never changes the codec. */
  readonly capabilities?: readonly SdpFormat[];
  /** Whether an offer of ours should add the stream to a call that lacks it. Absent where it always should. */
  volunteers?(firstOffer: boolean): boolean;
  answer(offered: readonly SdpFormat[]): Result<ChosenCodecs>;
  /** Best first. */
  offer(): readonly SdpFormat[];
  accept(offered: readonly SdpFormat[], answered: readonly SdpFormat[]): Result<ChosenCodecs>;
  /** In place of a first exchange. */
  restore(snapshot: CodecSnapshot): void;
  /** The leg has gained or lost its say in the room's codec. Fails if the room now has none that the peer does. */
  admissionChanged?(): Result<void>;
  /** The stream has ended. */
  release(): void;
}

const MAX_NAMED = 8;

export function findFormat(formats: readonly SdpFormat[], wanted: SdpFormat | undefined): SdpFormat | undefined {
  return wanted && formats.find((format) => sameSdpFormat(format, wanted));
}

export function withFirst(formats: readonly SdpFormat[], first: SdpFormat | undefined): readonly SdpFormat[] {
  const found = findFormat(formats, first);
  return found === undefined ? formats : [found, ...formats.filter((format) => format !== found)];
}

export function noSharedCodec(usable: readonly SdpFormat[]): string {
  const names = new Set(usable.map(({ name, clockRate }) => `${name}/${clockRate}`));
  return `No codec in common; this room can use ${[...names].slice(0, MAX_NAMED).join(", ")}`;
}

export function payloadFormat({ payloadType, name, clockRate, channels, parameters }: SdpFormat): PayloadFormat {
  return { payloadType, name, clockRate, channels, parameters };
}
