import { computed, effect } from "@preact/signals";
import { preference } from "../platform/stored.ts";
import { languageAmong, TEXTS, type Language } from "../text/index.ts";

export const THEMES = ["system", "light", "dark"] as const;

export const theme = preference<(typeof THEMES)[number]>("theme", "system");
export const language = preference<Language>("language", languageAmong(navigator.languages));
/** Everything that the client says, in the chosen language. */
export const text = computed(() => TEXTS[language.value]);

export function applyAppearance(): void {
  effect(() => {
    document.documentElement.lang = language.value;
    document.documentElement.dataset["theme"] = theme.value;
  });
}
