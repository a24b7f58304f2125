import { useSignal } from "@preact/signals";
import { ChevronRight, Phone } from "lucide-preact";
import type { JSX } from "preact";
import { DEVICE_WISHES, LONGEST_SUBJECT, NO_WISHES, RINGING_WISHES, type Wishes } from "../../signalling/wishes.ts";
import { text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import { Select } from "../parts/select.tsx";
import { Switch } from "../parts/switch.tsx";

/** The subject and the caller's preferences, which are for this one call. */
export function CallForm({ client, user, done }: { client: Client; user: string; done: () => void }): JSX.Element {
  const t = text.value.calls;
  const wishes = useSignal(NO_WISHES);
  const { subject, device, ringing, avoidsMachines, waitsIfBusy } = wishes.value;
  const wish = (change: Partial<Wishes>): void => void (wishes.value = { ...wishes.value, ...change });
  const cost = client.meeting.value
    ? t.callingLeaves
    : client.phone.front.value?.phase.value === "up" && t.callingHolds;

  function call(event: Event): void {
    event.preventDefault();
    done();
    void client.phone.call(user, wishes.value);
  }

  return (
    <form class="sheet-body" onSubmit={call}>
      <label class="field">
        {t.subject}
        <input
          placeholder={t.subjectPlaceholder}
          maxLength={LONGEST_SUBJECT}
          autocomplete="off"
          value={subject}
          onInput={(event) => wish({ subject: event.currentTarget.value })}
        />
      </label>
      <details class="wishes">
        <summary>
          <ChevronRight />
          {t.preferences}
        </summary>
        <div>
          <Select
            label={t.device}
            options={DEVICE_WISHES}
            nameOf={(one) => t.devices[one]}
            value={device}
            choose={(one) => wish({ device: one })}
          />
          <Select
            label={t.order}
            options={RINGING_WISHES}
            nameOf={(one) => t.orders[one]}
            value={ringing}
            choose={(one) => wish({ ringing: one })}
          />
          {device !== "voicemail" && (
            <Switch label={t.avoidMachines} isOn={avoidsMachines} set={(isOn) => wish({ avoidsMachines: isOn })} />
          )}
          <Switch label={t.waitIfBusy} isOn={waitsIfBusy} set={(isOn) => wish({ waitsIfBusy: isOn })} />
          <p class="quiet">{t.preferencesHint}</p>
        </div>
      </details>
      {cost && <p class="quiet">{cost}</p>}
      <button class="button accept large">
        <Phone />
        {t.call}
      </button>
    </form>
  );
}
