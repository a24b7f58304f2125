import {
  readScript,
  runScript,
  type CplLocation,
  type CplProxyOptions,
  type CplProxyResult,
  type Script,
} from "../../../proxy/cpl/index.ts";
import { Headers, parseAddress } from "../../../sip/index.ts";

export interface Circumstances {
  readonly direction?: "incoming" | "outgoing";
  readonly uri?: string;
  readonly from?: string;
  readonly to?: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly at?: string | number;
  readonly registrations?: readonly CplLocation[];
  readonly found?: readonly CplLocation[];
  /** What each attempt to ring comes to. Those beyond the list are answered. */
  readonly results?: readonly CplProxyResult[];
}

export function incoming(nodes: string): string {
  return `<cpl><incoming>${nodes}</incoming></cpl>`;
}

export function scriptOf(source: string | Uint8Array): Script {
  const script = readScript(Buffer.from(source));
  if (!script.ok) throw new Error(script.cause);
  return script.value;
}

export function causeOf(source: string | Uint8Array): string | undefined {
  const script = readScript(Buffer.from(source));
  return script.ok ? undefined : script.cause;
}

/** Runs a script for one call, and tells all that it asked of its host. */
export async function trial(script: Script | string, given: Circumstances = {}) {
  const { uri = "sip:ann@example.com", from = "<sip:bo@example.com>", to = `<${uri}>` } = given;
  const headers = new Headers(Object.entries(given.headers ?? {}));
  const request = { uri, from: parseAddress(from)!, to: parseAddress(to)!, headers };
  const attempts: (CplProxyOptions & { locations: readonly CplLocation[] })[] = [];
  const asked: unknown[][] = [];
  const steps: string[] = [];
  const outcome = await runScript(
    typeof script === "string" ? scriptOf(script) : script,
    given.direction ?? "incoming",
    { request, now: new Date(given.at ?? 0).getTime() },
    {
      registrations: () => given.registrations ?? [],
      lookup: (url, seconds) => {
        asked.push(["lookup", url, seconds]);
        return Promise.resolve(given.found ?? "failure");
      },
      proxy: (locations, options) => {
        attempts.push({ ...options, locations });
        return Promise.resolve(given.results?.[attempts.length - 1] ?? { result: "success" });
      },
      log: (name, comment) => asked.push(["log", name, comment]),
      mail: (url) => asked.push(["mail", url]),
      step: (line, description) => steps.push(`${line}: ${description}`),
    },
  );
  return { outcome, attempts, asked, steps, rung: attempts.map(({ locations }) => locations.map(({ url }) => url)) };
}
