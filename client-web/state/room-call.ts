import { effect, signal } from "@preact/signals";
import type { Invitation } from "sip.js";
import type { IceServer } from "../../server/web/contract.ts";
import { ADMISSION_HEADER } from "../../sip/documents/index.ts";
import type { Capture } from "../media/capture.ts";
import { Peer } from "../media/peer.ts";
import type { Reception } from "../media/reception.ts";
import { Alarm } from "../platform/timers.ts";
import { Call, type Dialling, type Ending } from "../signalling/call.ts";
import { roomIn, withoutBrackets } from "../signalling/headers.ts";
import type { Line } from "../signalling/line.ts";
import { UNREACHABLE, type Reply } from "../signalling/reply.ts";
import { parametersOf, type RoomAddress } from "./roster.ts";

export interface Means {
  /** TURN credentials expire, so each call asks anew. Absent if the server is away. */
  readonly iceServers: () => Promise<readonly IceServer[] | undefined>;
  readonly line: Line;
  readonly capture: Capture;
}

export interface Refusal extends Pick<Reply, "status" | "cause"> {
  readonly ok: false;
  /** What stands in the way, where the room says. */
  readonly admission?: string | undefined;
  /** In seconds. */
  readonly retryAfter?: number | undefined;
}

export type Admission =
  | Refusal
  /** `endpoint` is our own entity in the roster. */
  | { readonly ok: true; readonly room: string; readonly endpoint: string | undefined };

export const NO_ANSWER: Refusal = { ...UNREACHABLE, ok: false };

/** How long media may take to connect before the user is told that it is blocked. */
const CONNECT_MS = 8000;
/** How long it may be interrupted before a new call is made. There is no ICE restart. */
const INTERRUPTION_MS = 3000;

function admissionIn(header: (name: string) => string | undefined): Admission {
  const room = roomIn(header("Contact"));
  if (room === undefined) return { ok: false, status: 404, cause: "Not a room" };
  // The room would ask for the PIN aloud, and we have no keypad.
  if (header(ADMISSION_HEADER) === "pin") return { ok: false, status: 403, cause: "No PIN", admission: "pin" };
  return { ok: true, room, endpoint: withoutBrackets(header("Moim-Endpoint")) };
}

/** One call to a room: its dialog and its media, which stand and fall together. */
export class RoomCall {
  readonly media = signal<"connecting" | "flowing" | "blocked">("connecting");
  /** Whether the room keeps us in its lobby. */
  readonly isWaiting = signal(false);
  readonly reception: Reception;
  readonly #means: Means;
  readonly #peer: Peer;
  readonly #call: Call;
  readonly #watchdog = new Alarm();
  #disposers: (() => void)[] = [];

  /** Absent if the server is away. */
  static async prepare(means: Means): Promise<RoomCall | undefined> {
    const iceServers = await means.iceServers();
    return iceServers && new RoomCall(means, new Peer(iceServers, means.capture));
  }

  private constructor(means: Means, peer: Peer) {
    this.#means = means;
    this.#peer = peer;
    this.#call = new Call(means.line, peer);
    this.reception = peer.reception;
    // The INFO may be lost with the connection, and then the answer to our next offer says the same.
    this.#call.onNews = (header): void => {
      if (header(ADMISSION_HEADER) === "admitted") this.isWaiting.value = false;
    };
  }

  get replaces(): string | undefined {
    return this.#call.replaces;
  }

  async dial(room: RoomAddress, dialling: Dialling): Promise<Admission> {
    const reply = await this.#call.dial(this.#means.line.uriOf(room.name, parametersOf(room)), dialling);
    const admission = reply.header(ADMISSION_HEADER);
    this.isWaiting.value = admission === "lobby";
    if (reply.ok) return admissionIn((name) => reply.header(name));
    return { ...reply, ok: false, admission, retryAfter: parseInt(reply.header("Retry-After") ?? "") || undefined };
  }

  async answer(invitation: Invitation): Promise<Admission> {
    const failure = await this.#call.answer(invitation);
    return failure ? { ...failure, ok: false } : admissionIn((name) => invitation.request.getHeader(name));
  }

  /** From now on the room is told what we send, and `ended` is called if the call breaks, and if it ends. */
  keep(ended: (ending: Ending) => void): void {
    const { line, capture } = this.#means;
    const end = (ending: Ending): void => {
      this.#stopKeeping();
      // The BYE that explains why the media stopped may still be on its way.
      if (!ending.isFinal) this.#call.onEnded = ended;
      ended(ending);
    };
    this.#call.onEnded = end;
    this.#watchdog.set(CONNECT_MS, () => (this.media.value = "blocked"));
    this.#disposers = [
      // A restarted server has forgotten the call and cannot say so until it is asked.
      line.onUp(() => void this.#call.reoffer()),
      capture.sending.subscribe(() => this.#peer.isOutdated && void this.#call.reoffer()),
      effect(() => this.#watch(this.#peer.state.value, () => end({ isFinal: false }))),
    ];
  }

  hangUp(): void {
    this.#stopKeeping();
    this.#call.hangUp();
  }

  #watch(state: RTCPeerConnectionState, broken: () => void): void {
    if (state === "connected") {
      this.#watchdog.clear();
      this.media.value = "flowing";
    } else if (state === "disconnected" || state === "failed" || state === "closed") {
      if (this.media.peek() === "flowing") this.#watchdog.set(state === "disconnected" ? INTERRUPTION_MS : 0, broken);
      else if (state === "failed") this.media.value = "blocked";
      this.#means.line.check(true);
    }
  }

  #stopKeeping(): void {
    this.#call.onEnded = undefined;
    this.#watchdog.clear();
    for (const dispose of this.#disposers.splice(0)) dispose();
  }
}
