import type { CplCall, CplProxyOptions } from "./host.ts";

/** A checked script. It keeps nothing of a call, so one serves any number at once. */
export interface Script {
  readonly incoming: Output | undefined;
  readonly outgoing: Output | undefined;
}

/** A tag that leads to a node, or when empty to the default behaviour (§10). */
export interface Output {
  readonly line: number;
  readonly next: Node | undefined;
}

/** What a switch makes of one call. */
export interface Verdict {
  /** Such as `the subject is "Lunch"`. */
  readonly finding: string;
  readonly taken: Case | undefined;
}

export interface Case extends Output {
  /** Such as `contains "lunch"` or `otherwise`. */
  readonly label: string;
}

export interface SwitchNode {
  readonly kind: "switch";
  readonly decide: (call: CplCall) => Verdict;
}

export interface LookupNode {
  readonly kind: "lookup";
  /** `registration` or a URL. */
  readonly source: string;
  readonly timeoutSeconds: number;
  readonly clear: boolean;
  readonly outputs: ReadonlyMap<"success" | "notfound" | "failure", Output>;
}

export interface ProxyNode {
  readonly kind: "proxy";
  readonly options: CplProxyOptions;
  readonly outputs: ReadonlyMap<"busy" | "noanswer" | "redirection" | "failure" | "default", Output>;
}

interface Followed {
  readonly next: Node | undefined;
}

export type Operation =
  | SwitchNode
  | LookupNode
  | ProxyNode
  | (Followed & { readonly kind: "location"; readonly url: string; readonly priority: number; readonly clear: boolean })
  | (Followed & { readonly kind: "remove-location"; readonly url: string | undefined })
  | (Followed & { readonly kind: "mail"; readonly url: string })
  | (Followed & { readonly kind: "log"; readonly name: string | undefined; readonly comment: string | undefined })
  | (Followed & { readonly kind: "sub"; readonly ref: string })
  | { readonly kind: "redirect"; readonly permanent: boolean }
  | { readonly kind: "reject"; readonly status: number; readonly reason: string | undefined };

export type Node = Operation & { readonly line: number };
