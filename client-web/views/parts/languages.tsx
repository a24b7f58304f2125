import type { JSX } from "preact";
import { language, text } from "../../state/appearance.ts";
import { LANGUAGES, TEXTS } from "../../text/index.ts";

export function Languages(): JSX.Element {
  return (
    <div class="languages" role="group" aria-label={text.value.language}>
      {LANGUAGES.map((code) => (
        <button key={code} lang={code} aria-pressed={code === language.value} onClick={() => (language.value = code)}>
          {TEXTS[code].ownName}
        </button>
      ))}
    </div>
  );
}
