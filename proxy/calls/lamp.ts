import { randomToken, type CallReport } from "../../sip/index.ts";

export type Report = (report: CallReport) => void;

/** What a report says of a side, apart from how far the call has got. */
export type Side = Omit<CallReport, "id" | "state">;

function reportOf(side: Side, id: string, state: CallReport["state"]): CallReport {
  const { address, direction, callId, localTag, remoteTag, remote } = side;
  return { address, direction, callId, localTag, remoteTag, remote, id, state };
}

/** One user's side of one call. It reports each change once, and a side that comes back does so as a new dialog. */
export class Lamp {
  readonly #report: Report;
  #last: CallReport | undefined;

  constructor(report: Report) {
    this.#report = report;
  }

  /** Absent while it is out. */
  get id(): string | undefined {
    return this.#last?.id;
  }

  show(state: "trying" | "early" | "confirmed", side: Side, id = this.id ?? randomToken()): void {
    const last = this.#last;
    if (last?.state === state && last.localTag === side.localTag && last.remoteTag === side.remoteTag) return;
    this.#report((this.#last = reportOf(side, id, state)));
  }

  putOut(): void {
    const last = this.#last;
    this.#last = undefined;
    if (last !== undefined) this.#report(reportOf(last, last.id, "terminated"));
  }

  /** Gives its dialog to another lamp to go on with. */
  handOver(): string | undefined {
    const { id } = this;
    this.#last = undefined;
    return id;
  }
}
