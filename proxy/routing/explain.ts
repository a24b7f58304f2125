import { madeUpReply, Refusal, type Reply } from "../../sip/index.ts";
import { readPreferences } from "../preferences/index.ts";
import type { Exchange, RoutedRequest } from "./exchange.ts";
import type { Dial } from "./response-context.ts";
import { Search } from "./search.ts";

/** The search that a request would set off, in words, if every phone rang and nobody answered. It sends nothing. */
export async function explainRoute(
  exchange: Exchange,
  request: RoutedRequest,
  caller: string | undefined,
): Promise<string[] | Refusal> {
  const preferences = readPreferences(request, request.body.length);
  if (preferences instanceof Refusal) return preferences;
  const lines: string[] = [];
  const dial: Dial = (_destination, _breadth, onReply) => {
    queueMicrotask(() => onReply(madeUpReply(request, 408)));
    return { cancel: () => undefined };
  };
  const upstream = ({ status, reason }: Reply): void => {
    if (status >= 200)
      lines.push(`${status === 408 ? "If nobody answers, the" : "The"} caller gets ${status} ${reason}.`);
  };
  // The clock stands still here, so a wait in the queue would never end.
  const disposition = { ...preferences.disposition, queue: "no-queue" } as const;
  await new Search({
    exchange,
    request,
    caller,
    preferences: { ...preferences, disposition },
    dial,
    upstream,
    explain: (line) => lines.push(line),
  }).run();
  return lines;
}
