// /healthz, /readyz and /metrics. They stand before the site, so that they answer while it loads and while we stop.
import type { IncomingMessage, ServerResponse } from "node:http";
import { sameSecret } from "../../sip/index.ts";
import type { Health } from "../health.ts";
import { refusal, sendAnswer, unavailable, type Answer } from "./plain-answer.ts";

export interface Monitored {
  readonly health: Pick<Health, "phase" | "whyNotReady">;
  readonly metricsToken: string | undefined;
  readonly scrape: (() => Promise<string>) | undefined;
  readonly onFault: (error: unknown) => void;
}

type Route = (monitored: Monitored, request: IncomingMessage) => Promise<Answer> | Answer;

const OK: Answer = { status: 200, body: JSON.stringify({ status: "ok" }) };
const STARTING = "The server is starting.";

function verdict(whyNot: string | undefined): Answer {
  return whyNot === undefined ? OK : unavailable(whyNot);
}

/** No address is let in without the token, since a proxy or tunnel on this machine makes every client look local. */
async function metrics({ metricsToken, scrape }: Monitored, { headers }: IncomingMessage): Promise<Answer> {
  if (metricsToken === undefined) return refusal(404, "Metrics are off. The setting metrics-token turns them on.");
  if (!sameSecret(/^Bearer +(\S+)$/i.exec(headers.authorization ?? "")?.[1] ?? "", metricsToken)) {
    return refusal(401, "Send the metrics-token as a bearer token.", { "www-authenticate": "Bearer" });
  }
  const body = await scrape?.();
  if (body === undefined) return verdict(STARTING);
  return { status: 200, body, headers: { "content-type": "text/plain; version=0.0.4; charset=utf-8" } };
}

const ROUTES = new Map<string, Route>([
  ["/healthz", ({ health }) => verdict(health.phase === "starting" ? STARTING : undefined)],
  ["/readyz", async ({ health }) => verdict(await health.whyNotReady())],
  ["/metrics", metrics],
]);

async function answer(route: Route, monitored: Monitored, request: IncomingMessage): Promise<Answer> {
  if (request.method !== "GET" && request.method !== "HEAD") return refusal(405, "Use GET.", { allow: "GET, HEAD" });
  try {
    return await route(monitored, request);
  } catch (error) {
    monitored.onFault(error);
    return refusal(500, "Something went wrong on the server.");
  }
}

/** False if the request is for something else. */
export function serveMonitoring(monitored: Monitored, request: IncomingMessage, response: ServerResponse): boolean {
  const route = ROUTES.get(request.url?.split("?", 1)[0] ?? "");
  if (route === undefined) return false;
  void answer(route, monitored, request).then((made) => sendAnswer(response, made));
  return true;
}
