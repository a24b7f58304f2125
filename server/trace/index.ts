// The SIP messages that cross the server, filtered and without their secrets, as a stream of JSON lines.
// The admin page and `moim trace` both read it.
export { traceAllNodes } from "./all-nodes.ts";
export { serveTraceCommands } from "./commands.ts";
export { traceFilter } from "./filter.ts";
export { TOO_MANY_TRACES, Tracer } from "./tracer.ts";
