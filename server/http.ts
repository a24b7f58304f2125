import Fastify, { type FastifyInstance } from "fastify";
import { refuseUpgrade, type Sockets } from "../sip/index.ts";

/** What `--http-port` serves. It does not listen yet. */
export function httpServer(sockets: Sockets, isServing: () => boolean): FastifyInstance {
  const http = Fastify({ forceCloseConnections: true });
  http.get("/healthz", (_request, reply) => {
    return isServing() ? reply.send({ status: "ok" }) : reply.code(503).send({ status: "starting" });
  });
  http.server.on("upgrade", (request, stream, head) => {
    if (request.url?.split("?", 1)[0] !== "/ws") refuseUpgrade(stream, "404 Not Found", "SIP is served at /ws");
    else if (isServing()) sockets.upgrade(request, stream, head);
    else refuseUpgrade(stream, "503 Service Unavailable", "The server is starting");
  });
  return http;
}
