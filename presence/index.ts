// Who is available, and who may know: publications, busy lamps, privacy, watcher information and lists.
// Each device publishes its own state; watchers get one composed document for the user.
export { PresenceAgent } from "./agent.ts";
export type { BackEndEnding, BackEndRequest, BackEnds, SightReport } from "./back-ends.ts";
export type { Compositor, Publication } from "./compositor.ts";
export { Incarnations, type Incarnation } from "./incarnations.ts";
export { LIST_SERVER } from "./list-feed.ts";
export type { PrivacyChange } from "./privacy.ts";
export { hides, type Veil } from "./veil.ts";
