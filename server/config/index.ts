// Settings: what they are, and how flags, variables and the file decide them.
// Everything else receives a checked Settings and reads no environment.
export type { NatsServer } from "./nats-server.ts";
export { defaultSettings, resolveSettings } from "./resolve.ts";
export type { Environment, Flags } from "./sources.ts";
export { definitions, type Definition, type SettingName, type Settings } from "./table.ts";
export type { PortRange } from "./values.ts";
