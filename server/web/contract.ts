// The JSON of the routes under /api, as docs/http-api.md describes them. Types only: the web client imports this.
export type * from "./contracts/admin.ts";
export type * from "./contracts/cluster.ts";
export type * from "./contracts/conferences.ts";
export type * from "./contracts/presence.ts";
export type * from "./contracts/routing.ts";
export type * from "./contracts/session.ts";
export type * from "./contracts/trace.ts";
