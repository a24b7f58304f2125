import { hash } from "node:crypto";
import { formatHostPort, type Flow } from "../../sip/index.ts";
import type { TracedMessage } from "../web/contract.ts";
import { LONGEST_CALL_ID, type BindingsOf } from "./filter.ts";
import { LruTable } from "./lru-table.ts";
import { keyOf, type Sighting } from "./sighting.ts";
import { censored, mediaTypeOf, transcriptOf } from "./transcript.ts";

const MOST_REMEMBERED = 2000;
const LONGEST_LABEL = 64;

function short(text: string): string {
  return censored(text.slice(0, LONGEST_LABEL));
}

function peerOf({ protocol, address, port }: Flow): string {
  return `${protocol} ${formatHostPort(address, port)}`;
}

function labelOf({ message: { parsed, method }, headers }: Sighting): string {
  if (parsed.kind === "noise") return "?";
  const event = parsed.kind === "request" ? headers.get("event")?.split(";", 1)[0] : undefined;
  const detail = mediaTypeOf(headers) === "application/sdp" ? "SDP" : event;
  const main = parsed.kind === "response" ? `${parsed.response.status} ${parsed.response.reason}`.trim() : method;
  return short(detail === undefined ? main : `${main} (${detail})`);
}

/** Turns the messages of one trace into its events, with what only their order can tell: repeats and timings. */
export class Narrator {
  readonly #user: string | undefined;
  readonly #bindingsOf: BindingsOf;
  readonly #firstCopies = new LruTable<number>(MOST_REMEMBERED);
  readonly #requestTimes = new LruTable<number>(MOST_REMEMBERED);
  #count = 0;

  constructor(user: string | undefined, bindingsOf: BindingsOf) {
    this.#user = user;
    this.#bindingsOf = bindingsOf;
  }

  tell(sighting: Sighting, now: number): TracedMessage {
    const { direction, flow, data, method, status, parsed } = sighting.message;
    const [id, peer] = [++this.#count, peerOf(flow)];
    const copy = keyOf(direction, peer, hash("sha1", data));
    const repeats = this.#firstCopies.get(copy);
    if (repeats === undefined) this.#firstCopies.set(copy, id);
    const party = this.#partyOf(sighting, peer);
    const fault =
      parsed.kind === "noise" ? parsed.cause : parsed.kind === "malformed" ? parsed.refusal.cause : undefined;
    return {
      type: "message",
      id,
      at: new Date(now).toISOString(),
      direction,
      peer,
      party: party && short(party),
      from: sighting.from && short(sighting.from),
      to: sighting.to && short(sighting.to),
      callId: sighting.callId.slice(0, LONGEST_CALL_ID),
      method: short(method),
      status,
      label: labelOf(sighting),
      fault: fault && censored(fault),
      elapsed: this.#timed(sighting, peer, now),
      repeats,
      bytes: data.length,
      text: transcriptOf(sighting),
    };
  }

  #timed({ message: { parsed }, callId }: Sighting, peer: string, now: number): number | undefined {
    if (parsed.kind !== "request" && parsed.kind !== "response") return undefined;
    const { via, cseq } = parsed.kind === "request" ? parsed.request : parsed.response;
    const transaction = keyOf(peer, callId, via.parameters.get("branch"), cseq.number, cseq.method);
    const began = this.#requestTimes.get(transaction);
    if (parsed.kind === "response") return began === undefined ? undefined : now - began;
    if (began === undefined) this.#requestTimes.set(transaction, now);
    return undefined;
  }

  #partyOf({ message: { direction, status }, from, to }: Sighting, peer: string): string | undefined {
    const isTheirRequest = (direction === "received") === (status === undefined);
    const named = isTheirRequest ? from : to;
    const peersOf = (user = ""): string[] => this.#bindingsOf(user).map(({ flow }) => peerOf(flow));
    const owner = [named, this.#user].find((user) => peersOf(user).includes(peer));
    // A call that is forwarded keeps its To, so a user whose devices are all elsewhere is not at this end.
    return owner ?? (isTheirRequest || peersOf(named).length === 0 ? named : undefined);
  }
}
