import { effect, signal } from "@preact/signals";
import type { Invitation } from "sip.js";
import type { Api } from "../account/api.ts";
import type { Capture } from "../media/capture.ts";
import { Peer } from "../media/peer.ts";
import type { Reception } from "../media/reception.ts";
import { Alarm } from "../platform/timers.ts";
import { Call, type Ending } from "../signalling/call.ts";
import { roomIn, withoutBrackets } from "../signalling/headers.ts";
import type { Line } from "../signalling/line.ts";
import { UNREACHABLE, type Reply } from "../signalling/reply.ts";
import { parametersOf, type RoomAddress } from "./roster.ts";

export interface Means {
  readonly api: Api;
  readonly line: Line;
  readonly capture: Capture;
}

export interface Refusal extends Pick<Reply, "status" | "cause"> {
  readonly ok: false;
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
  return { ok: true, room, endpoint: withoutBrackets(header("Moim-Endpoint")) };
}

/** One call to a room: its dialog and its media, which stand and fall together. */
export class RoomCall {
  readonly media = signal<"connecting" | "flowing" | "blocked">("connecting");
  readonly reception: Reception;
  readonly #means: Means;
  readonly #peer: Peer;
  readonly #call: Call;
  readonly #watchdog = new Alarm();
  #disposers: (() => void)[] = [];

  /** TURN credentials expire, so each call fetches its own. Absent if the server is away. */
  static async prepare(means: Means): Promise<RoomCall | undefined> {
    const session = await means.api.session();
    return session.ok ? new RoomCall(means, new Peer(session.value.iceServers, means.capture)) : undefined;
  }

  private constructor(means: Means, peer: Peer) {
    this.#means = means;
    this.#peer = peer;
    this.#call = new Call(means.line, peer);
    this.reception = peer.reception;
  }

  get replaces(): string | undefined {
    return this.#call.replaces;
  }

  async dial(room: RoomAddress, replaces: string | undefined): Promise<Admission> {
    const headers = replaces === undefined ? [] : [`Replaces: ${replaces}`];
    const reply = await this.#call.dial(this.#means.line.uriOf(room.name, parametersOf(room)), headers);
    return reply.ok ? admissionIn((name) => reply.header(name)) : { ...reply, ok: false };
  }

  async answer(invitation: Invitation): Promise<Admission> {
    const failure = await this.#call.answer(invitation);
    return failure ? { ...failure, ok: false } : admissionIn((name) => invitation.request.getHeader(name));
  }

  /** From now on the room is told what we send, and `ended` is called once if the call ends or breaks. */
  keep(ended: (ending: Ending) => void): void {
    const { line, capture } = this.#means;
    const end = (ending: Ending): void => {
      this.#stopKeeping();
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
      this.#means.line.check();
    }
  }

  #stopKeeping(): void {
    this.#call.onEnded = undefined;
    this.#watchdog.clear();
    for (const dispose of this.#disposers.splice(0)) dispose();
  }
}
