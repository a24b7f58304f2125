import { existsSync } from "node:fs";
import type { RequestListener } from "node:http";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import fastifyStatic from "@fastify/static";
import Fastify, { type FastifyError, type FastifyInstance } from "fastify";
import { Unreachable } from "../cores.ts";
import type { Log } from "../log.ts";
import { defineApi } from "./api.ts";
import { clientAddress, isFromForeignPage } from "./client.ts";
import { HttpError, type ApiParts } from "./routes/context.ts";
import { FOREIGN_PAGE, SECURITY_HEADERS } from "./security-headers.ts";

const CLIENT = join(dirname(createRequire(import.meta.url).resolve("moim/package.json")), "dist", "client-web");
const LARGEST_BODY = 16 * 1024;
const OUT_OF_REACH = { statusCode: 503, message: "Part of the cluster does not answer. Try again in a moment." };

function refuseSchema(): never {
  throw new Error("A route reads its input with zod, and has no JSON Schema");
}

/** Spares each start the loading of Fastify's two schema compilers. */
const NO_SCHEMAS = { compilersFactory: { buildValidator: refuseSchema, buildSerializer: refuseSchema } };

export function answerFailures(app: FastifyInstance, log: Log): void {
  app.setErrorHandler((error: FastifyError, _request, reply) => {
    const { statusCode = 500, message } = error instanceof Unreachable ? OUT_OF_REACH : error;
    if (statusCode === 500) log("error", "Internal error", { err: error });
    if (statusCode === 503) void reply.header("retry-after", "5");
    return reply.code(statusCode).send({ error: statusCode === 500 ? "Something went wrong on the server." : message });
  });
}

/** The web client and the API. */
export async function site(parts: ApiParts, log: Log): Promise<RequestListener> {
  const { settings } = parts;
  const app = Fastify({ bodyLimit: LARGEST_BODY, schemaController: NO_SCHEMAS });
  app.removeContentTypeParser("text/plain");

  app.addHook("onRequest", (request, reply, next) => {
    void reply.headers(SECURITY_HEADERS);
    Object.defineProperty(request, "ip", { value: clientAddress(request.raw, settings) });
    // By the route, since the URL may spell it with escapes.
    if (!(request.routeOptions.url ?? "").startsWith("/api/") && !request.url.startsWith("/api/")) return next();
    void reply.header("cache-control", "no-store");
    const foreign = isFromForeignPage(request.raw, settings);
    next(foreign ? new HttpError(403, `${FOREIGN_PAGE}.`) : undefined);
  });
  answerFailures(app, log);
  app.setNotFoundHandler((_request, reply) => reply.code(404).send({ error: "There is nothing at this address." }));

  await app.register((api, _options, done) => (defineApi(api, () => parts), done()), { prefix: "/api" });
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

  return (request, response) => app.routing(request, response);
}
