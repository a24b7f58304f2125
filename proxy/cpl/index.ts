// The Call Processing Language (RFC 3880): reads and checks a user's script, and runs it for one call.
// It sends nothing itself: ringing, lookups, mail and logs are asked of a host.
export type { CplCall, CplHost, CplLocation, CplOutcome, CplProxyOptions, CplProxyResult } from "./host.ts";
export { readScript, scriptText, type ScriptOptions } from "./read.ts";
export { runScript } from "./run.ts";
export type { Script } from "./script.ts";
