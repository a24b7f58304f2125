import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import fastifyStatic from "@fastify/static";
import Fastify, { type FastifyError } from "fastify";
import { refuseUpgrade, type Sockets } from "../../sip/index.ts";
import type { Log } from "../log.ts";
import { defineApi } from "./api.ts";
import { clientAddress, isFromForeignPage, isTrustedProxy } from "./client.ts";
import type { WebHandlers } from "./dual-listener.ts";
import { HttpError, type ApiParts } from "./routes/context.ts";

const CLIENT = join(dirname(createRequire(import.meta.url).resolve("moim/package.json")), "dist", "client-web");
const LARGEST_BODY = 16 * 1024;

const FOREIGN_PAGE = "Pages of this origin may not use the server; see the setting web-origins";

const SECURITY_HEADERS = {
  "content-security-policy":
    "default-src 'self'; object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
  "x-content-type-options": "nosniff",
  "referrer-policy": "no-referrer",
  "cross-origin-opener-policy": "same-origin",
};

/** All that `--http-port` serves. `started` gives nothing until the server is ready. */
export async function site(sockets: Sockets, started: () => ApiParts | undefined, log: Log): Promise<WebHandlers> {
  const app = Fastify({ bodyLimit: LARGEST_BODY });

  function parts(): ApiParts {
    const ready = started();
    if (ready === undefined) throw new HttpError(503, "The server is starting.");
    return ready;
  }

  app.addHook("onRequest", (request, reply, next) => {
    void reply.headers(SECURITY_HEADERS);
    const settings = started()?.settings;
    if (settings !== undefined) Object.defineProperty(request, "ip", { value: clientAddress(request.raw, settings) });
    // By the route, since the URL may spell it with escapes.
    if (!(request.routeOptions.url ?? "").startsWith("/api/") && !request.url.startsWith("/api/")) return next();
    void reply.header("cache-control", "no-store");
    const foreign = settings !== undefined && isFromForeignPage(request.raw, settings);
    next(foreign ? new HttpError(403, `${FOREIGN_PAGE}.`) : undefined);
  });
  app.setErrorHandler((error: FastifyError, _request, reply) => {
    const { statusCode = 500, message } = error;
    if (statusCode === 500) log("error", "Internal error", { err: error });
    if (statusCode === 503) void reply.header("retry-after", "5");
    return reply.code(statusCode).send({ error: statusCode === 500 ? "Something went wrong on the server." : message });
  });
  app.setNotFoundHandler((_request, reply) => reply.code(404).send({ error: "There is nothing at this address." }));

  app.get("/healthz", () => parts() && { status: "ok" });
  await app.register((api, _options, done) => (defineApi(api, parts), done()), { prefix: "/api" });
  if (!existsSync(CLIENT)) log("warn", 'The web client is not built. Run "npm run build".');
  await app.register(fastifyStatic, {
    root: CLIENT,
    cacheControl: false,
    suppressWarning: true,
    // The bundler puts a hash of its content in the name of each file under assets.
    setHeaders: (reply, path) => {
      void reply.header(
        "cache-control",
        dirname(path) === join(CLIENT, "assets") ? "max-age=31536000, immutable" : "no-cache",
      );
    },
  });
  for (const page of ["/join/:room", "/guest/:token"]) app.get(page, (_request, reply) => reply.sendFile("index.html"));
  await app.ready();

  return {
    request: (request, response) => app.routing(request, response),
    isProxy(address) {
      const settings = started()?.settings;
      return settings !== undefined && isTrustedProxy(address, settings);
    },
    upgrade(request, stream, head) {
      const settings = started()?.settings;
      if (request.url?.split("?", 1)[0] !== "/ws") refuseUpgrade(stream, "404 Not Found", "SIP is served at /ws");
      else if (settings === undefined) refuseUpgrade(stream, "503 Service Unavailable", "The server is starting");
      else if (isFromForeignPage(request, settings)) refuseUpgrade(stream, "403 Forbidden", FOREIGN_PAGE);
      else sockets.upgrade(request, stream, head, clientAddress(request, settings));
    },
  };
}
