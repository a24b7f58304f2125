import { Refusal, type Headers } from "../../sip/index.ts";

/** The directives of Request-Disposition, by type (RFC 3841 §9.1). */
export interface Disposition {
  readonly proxy?: "proxy" | "redirect";
  readonly cancel?: "cancel" | "no-cancel";
  readonly fork?: "fork" | "no-fork";
  readonly recurse?: "recurse" | "no-recurse";
  readonly parallel?: "parallel" | "sequential";
  readonly queue?: "queue" | "no-queue";
}

const PAIRS: readonly (readonly [Disposition, Disposition])[] = [
  [{ proxy: "proxy" }, { proxy: "redirect" }],
  [{ cancel: "cancel" }, { cancel: "no-cancel" }],
  [{ fork: "fork" }, { fork: "no-fork" }],
  [{ recurse: "recurse" }, { recurse: "no-recurse" }],
  [{ parallel: "parallel" }, { parallel: "sequential" }],
  [{ queue: "queue" }, { queue: "no-queue" }],
];

const nameOf = (directive: Disposition): string => Object.values(directive).join("");

const DIRECTIVES = new Map(
  PAIRS.flatMap(([one, other]) => [
    [nameOf(one), { directive: one, opposite: nameOf(other) }] as const,
    [nameOf(other), { directive: other, opposite: nameOf(one) }] as const,
  ]),
);

export function readDisposition(headers: Headers): Disposition | Refusal {
  const disposition: Disposition = {};
  if (headers.get("request-disposition") === undefined) return disposition;
  const names = headers.list("request-disposition").map((name) => name.toLowerCase());
  for (const name of new Set(names)) {
    const known = DIRECTIVES.get(name);
    // The set is closed on purpose.
    if (known === undefined) return new Refusal(400, `Unknown Request-Disposition directive ${name}`);
    if (names.includes(known.opposite)) {
      return new Refusal(400, `Request-Disposition has both ${name} and ${known.opposite}`);
    }
    Object.assign(disposition, known.directive);
  }
  return disposition;
}
