// What stands before the site: monitoring, the WebSocket, and the refusals of a server that starts or stops.
import type { IncomingMessage, RequestListener, ServerResponse } from "node:http";
import type { Duplex } from "node:stream";
import { refuseUpgrade, type Sockets } from "../../sip/index.ts";
import type { Settings } from "../config/index.ts";
import type { Health } from "../health.ts";
import type { Tally } from "../metrics/tally.ts";
import { clientAddress, isFromForeignPage, isTrustedProxy } from "./client.ts";
import type { WebHandlers } from "./dual-listener.ts";
import { serveMonitoring } from "./monitoring.ts";
import { sendAnswer, unavailable } from "./plain-answer.ts";
import { FOREIGN_PAGE } from "./security-headers.ts";

export interface FrontParts {
  readonly settings: Settings;
  readonly sockets: Sockets;
  readonly health: Health;
  readonly tally: Tally;
  readonly onFault: (error: unknown) => void;
}

/** Each part is let in as the server gets that far, so that browsers' calls need not wait for the site to load. */
export class Front implements WebHandlers {
  takesSip = false;
  site: RequestListener | undefined;
  scrape: (() => Promise<string>) | undefined;
  readonly #parts: FrontParts;
  readonly #inFlight = new Set<ServerResponse>();

  constructor(parts: FrontParts) {
    this.#parts = parts;
  }

  readonly request: RequestListener = (request, response) => {
    const { settings, health, tally, onFault } = this.#parts;
    const monitored = { health, metricsToken: settings.metricsToken, scrape: this.scrape, onFault };
    if (serveMonitoring(monitored, request, response)) return;
    if (health.phase !== "serving" || this.site === undefined) {
      return sendAnswer(response, unavailable(`The server is ${health.phase}.`));
    }
    // A response that waits its turn behind another is not told when the connection goes.
    const track = (): void => {
      this.#inFlight.add(response);
      response.once("close", () => {
        this.#inFlight.delete(response);
        if (response.headersSent) tally.answeredHttp(response.statusCode);
      });
    };
    if (response.socket === null) response.once("socket", track);
    else track();
    this.site(request, response);
  };

  upgrade(request: IncomingMessage, stream: Duplex, head: Buffer): void {
    const { settings, sockets, health } = this.#parts;
    if (request.url?.split("?", 1)[0] !== "/ws") refuseUpgrade(stream, "404 Not Found", "SIP is served at /ws");
    else if (!this.takesSip || health.phase === "stopping")
      refuseUpgrade(stream, "503 Service Unavailable", `The server is ${health.phase}`);
    else if (isFromForeignPage(request, settings)) refuseUpgrade(stream, "403 Forbidden", FOREIGN_PAGE);
    else sockets.upgrade(request, stream, head, clientAddress(request, settings));
  }

  isProxy(address: string): boolean {
    return isTrustedProxy(address, this.#parts.settings);
  }

  /** Resolves when the requests now in flight have been answered. */
  async answered(): Promise<void> {
    await Promise.all([...this.#inFlight].map((response) => new Promise((resolve) => response.once("close", resolve))));
  }
}
