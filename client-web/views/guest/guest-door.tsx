import { useSignal } from "@preact/signals";
import type { JSX } from "preact";
import { text } from "../../state/appearance.ts";
import type { Visit } from "../../state/guest/visit.ts";
import type { Phrase } from "../../text/index.ts";
import { Preview } from "../entry/preview.tsx";
import { Brand } from "../parts/brand.tsx";
import { DeviceChoices } from "../parts/devices.tsx";
import { Languages } from "../parts/languages.tsx";
import { Problem } from "../parts/problem.tsx";

export function GuestDoor({ visit, title }: { visit: Visit; title: string }): JSX.Element {
  const t = text.value;
  const name = useSignal(visit.name);
  const problem = useSignal<Phrase | undefined>(undefined);
  const isBusy = useSignal(false);

  async function knock(event: Event): Promise<void> {
    event.preventDefault();
    if (isBusy.value) return;
    isBusy.value = true;
    problem.value = undefined;
    problem.value = await visit.knock(name.value.trim());
    isBusy.value = false;
  }

  return (
    <div class="shell">
      <main>
        <div class="device-check">
          <div class="guest-top">
            <Brand />
            <Languages />
          </div>
          <Preview capture={visit.capture} />
          <form onSubmit={(event) => void knock(event)}>
            <div>
              <p class="eyebrow">{t.invitesYou(visit.invitation?.invitedBy ?? "")}</p>
              <h1>{title}</h1>
            </div>
            <label class="field">
              {t.guest.yourName}
              <input
                autocomplete="name"
                maxlength={64}
                required
                value={name.value}
                onInput={(event) => (name.value = event.currentTarget.value)}
              />
            </label>
            {problem.value && <Problem>{problem.value(t)}</Problem>}
            <DeviceChoices capture={visit.capture} hasLevel />
            <button class="button primary large" aria-disabled={isBusy.value}>
              {isBusy.value ? t.joining : t.guest.knock}
            </button>
          </form>
        </div>
      </main>
    </div>
  );
}
