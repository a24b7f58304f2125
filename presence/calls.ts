import { randomToken, type CallReport, type DialogEntry } from "../sip/index.ts";

interface Line {
  /** By id. */
  readonly calls: Map<string, CallReport>;
  summary: DialogEntry | undefined;
}

/** A call that is being answered or made outranks one that rings. One that has reached no phone yet does not count. */
function foremost(calls: Iterable<CallReport>): CallReport | undefined {
  let best: CallReport | undefined;
  for (const call of calls) {
    if (call.state === "confirmed") return call;
    if (call.direction === "initiator") best = call;
    else if (call.state === "early") best ??= call;
  }
  return best;
}

/** The one virtual dialog of RFC 4235 §3.7.2, which tells neither how many calls there are nor with whom. */
function summarize({ calls, summary }: Line): DialogEntry | undefined {
  const call = foremost(calls.values());
  if (call === undefined) return undefined;
  const { direction } = call;
  const state = call.state === "confirmed" ? "confirmed" : "early";
  if (summary?.state === state && (state === "confirmed" || summary.direction === direction)) return summary;
  // A dialog never goes back to early, or turns round.
  const goesOn = summary?.state === "early" && summary.direction === direction;
  return { id: goesOn ? summary.id : randomToken(6), state, direction };
}

/** The calls that each user and room is in, as those who carry them report. */
export class Calls {
  readonly #lines = new Map<string, Line>();

  report(report: CallReport): void {
    const { address, id, state } = report;
    const line: Line = this.#lines.get(address) ?? { calls: new Map(), summary: undefined };
    if (state === "terminated") line.calls.delete(id);
    else line.calls.set(id, report);
    line.summary = summarize(line);
    if (line.calls.size === 0) this.#lines.delete(address);
    else this.#lines.set(address, line);
  }

  of(address: string): Iterable<CallReport> {
    return this.#lines.get(address)?.calls.values() ?? [];
  }

  /** The same object until it changes, and nothing when idle. */
  summaryOf(address: string): DialogEntry | undefined {
    return this.#lines.get(address)?.summary;
  }

  forget(address: string): void {
    this.#lines.delete(address);
  }
}
