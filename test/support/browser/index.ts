// The web client in the system's Chromium, driven by what a user sees and by the accessible names.
// Each browser has a tone for its microphone and a moving picture for its camera.
import { needsIsolation } from "../isolation.ts";
import { needs } from "../programs.ts";
import { CHROMIUM } from "./chromium.ts";

export { Calls } from "./calls.ts";
export { Chromium, PATIENTLY, type ChromiumOptions, type ProfileOptions } from "./chromium.ts";
export { APPEARANCES, inspector } from "./inspection.ts";
export { NAMES, scenes, type User } from "./scene.ts";
export { WebClient, type BuddyRow, type Participant, type WebClientOptions } from "./web-client.ts";

/** For `describe.runIf(needsBrowser())`. */
export function needsBrowser(): boolean {
  return needs(CHROMIUM) && needsIsolation();
}
