import { signal } from "@preact/signals";
import type { Panes } from "../panes.ts";

/** Settings takes this up as it opens, and goes straight on to the privacy page. */
export const isPrivacyWanted = signal(false);

export function openPrivacy(panes: Panes): void {
  isPrivacyWanted.value = true;
  panes.showsSettings.value = true;
}
