// Whole installations, out to a file and back into either engine.
// It runs SQL on the calling thread, so it is for commands and not for the server.
export { loadBackup } from "./restore.ts";
export { backUp } from "./snapshot.ts";
export type { Contents } from "./tables.ts";
