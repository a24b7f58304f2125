import { PassThrough } from "node:stream";
import { Unreachable } from "../../cores.ts";
import { serveTraceCommands, TOO_MANY_TRACES, traceAllNodes, traceFilter, Tracer } from "../../trace/index.ts";
import type { AdminContext } from "./admin-context.ts";
import { bearerIn, HttpError, read } from "./context.ts";

export function adminTraceRoutes({ api, parts, signedIn }: AdminContext): void {
  /** One for the page and for `moim trace`, so that they share its limits. */
  let tracer: Tracer;
  api.addHook("onReady", (done) => {
    const { cores, directory, log } = parts();
    tracer = new Tracer(cores, (user) => cores.bindings(user));
    serveTraceCommands(directory.store, tracer, cores, log);
    done();
  });

  api.get("/trace", { exposeHeadRoute: false }, async (request, reply) => {
    const by = signedIn(request).account.name;
    const filter = read(traceFilter, request.query);
    const token = bearerIn(request);
    const objection = (): string | undefined =>
      parts().signIns.find(token)?.account.admin === true ? undefined : "You are no longer signed in as an admin.";
    const output = new PassThrough();
    reply.raw.once("close", () => output.destroy());
    const { cores, directory } = parts();
    const terms = { filter, objection };
    const opening = cores.cluster && (await traceAllNodes(directory.store, terms, output));
    if (opening === "unreachable") throw new Unreachable("no node began a trace");
    if (opening === undefined ? !tracer.open(terms, output) : opening === "too many") {
      void reply.header("retry-after", "5");
      throw new HttpError(429, TOO_MANY_TRACES);
    }
    parts().log("info", "An admin began a trace", { by, address: request.ip, ...filter });
    // nginx would otherwise hold the lines back until it had a buffer full.
    return reply.type("application/x-ndjson").header("x-accel-buffering", "no").send(output);
  });
}
