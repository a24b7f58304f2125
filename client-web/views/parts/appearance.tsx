import type { JSX } from "preact";
import { language, text, theme, THEMES } from "../../state/appearance.ts";
import { LANGUAGES, TEXTS } from "../../text/index.ts";
import { Select } from "./select.tsx";

export function AppearanceChoices(): JSX.Element {
  const t = text.value;
  return (
    <>
      <Select
        label={t.language}
        options={LANGUAGES}
        nameOf={(code) => TEXTS[code].ownName}
        value={language.value}
        choose={(code) => (language.value = code)}
      />
      <Select
        label={t.theme}
        options={THEMES}
        nameOf={(name) => t.themes[name]}
        value={theme.value}
        choose={(name) => (theme.value = name)}
      />
    </>
  );
}
