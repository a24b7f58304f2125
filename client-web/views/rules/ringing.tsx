import type { JSX } from "preact";
import type { Rules } from "../../rules/rules.ts";
import { text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import { Select } from "../parts/select.tsx";
import { Switch } from "../parts/switch.tsx";
import { TargetField } from "./fields.tsx";

const WAITS = [5, 10, 15, 20, 30, 45, 60, 90, 120];
const USUAL_WAIT = 30;

/** What becomes of a call that rings the user's devices in vain. */
export function Ringing({ client, draft }: { client: Client; draft: Rules }): JSX.Element {
  const t = text.value.rules;
  const { rules: editor } = client;
  const { busy, noAnswer } = draft;
  const faults = editor.faults.value;
  return (
    <section>
      <h3>{t.ringing}</h3>
      <div class="fallback" role="group" aria-label={t.busy}>
        <Switch
          label={t.busy}
          isOn={busy !== undefined}
          set={(isOn) => editor.edit({ busy: isOn ? { to: "" } : undefined })}
        />
        {busy && (
          <div class="rule-row">
            <TargetField
              client={client}
              value={busy.to}
              fault={faults.get("busy")}
              set={(to) => editor.edit({ busy: { to } })}
            />
            <p class="field-note wide">{t.busyHint}</p>
          </div>
        )}
      </div>
      <div class="fallback" role="group" aria-label={t.noAnswer}>
        <Switch
          label={t.noAnswer}
          isOn={noAnswer !== undefined}
          set={(isOn) => editor.edit({ noAnswer: isOn ? { to: "", seconds: USUAL_WAIT } : undefined })}
        />
        {noAnswer && (
          <div class="rule-row">
            <TargetField
              client={client}
              value={noAnswer.to}
              fault={faults.get("noAnswer")}
              set={(to) => editor.edit({ noAnswer: { ...noAnswer, to } })}
            />
            <Select
              label={t.after}
              options={[...new Set([...WAITS, noAnswer.seconds])].sort((a, b) => a - b).map(String)}
              nameOf={(wait) => t.seconds(Number(wait))}
              value={String(noAnswer.seconds)}
              choose={(wait) => editor.edit({ noAnswer: { ...noAnswer, seconds: Number(wait) } })}
            />
            <p class="field-note wide">{t.noAnswerHint}</p>
          </div>
        )}
      </div>
    </section>
  );
}
