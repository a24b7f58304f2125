// Everything that the client says. English defines the shape, so another language cannot leave anything out.
import { english } from "./english.ts";
import { korean } from "./korean.ts";

export type Text = typeof english;
/** Something to say, in whichever language is chosen when it is shown. */
export type Phrase = (text: Text) => string;

export const TEXTS = { en: english, ko: korean } satisfies Record<string, Text>;
export type Language = keyof typeof TEXTS;

function isLanguage(code: string): code is Language {
  return Object.hasOwn(TEXTS, code);
}

export const LANGUAGES = Object.keys(TEXTS).filter(isLanguage);

/** The first of the browser's languages that we speak. */
export function languageAmong(tags: readonly string[]): Language {
  return tags.map((tag) => tag.toLowerCase().replace(/-.*/, "")).find(isLanguage) ?? "en";
}
