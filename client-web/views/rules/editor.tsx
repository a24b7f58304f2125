import type { JSX } from "preact";
import { useEffect, useLayoutEffect, useRef } from "preact/hooks";
import type { Rules } from "../../rules/rules.ts";
import { text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import type { Obstacle, RulesEditor } from "../../state/rules-editor.ts";
import type { Text } from "../../text/index.ts";
import { Problem } from "../parts/problem.tsx";
import { TextField } from "./fields.tsx";
import { Incoming } from "./incoming.tsx";
import { Ringing } from "./ringing.tsx";

function StoredScript(props: { editor: RulesEditor; obstacle: Obstacle; dismiss: () => void }): JSX.Element {
  const { editor, obstacle } = props;
  const t = text.value.rules;
  const words = t.obstacles[obstacle.why];
  const heading = useRef<HTMLElement>(null);
  useEffect(() => heading.current?.focus(), [obstacle.why]);
  return (
    <>
      <section class="subpage-body">
        <strong ref={heading} tabindex={-1}>
          {words.title}
        </strong>
        <p class="quiet">{words.detail}</p>
        <textarea class="script" readonly wrap="off" rows={14} aria-label={t.script} value={obstacle.script} />
      </section>
      <footer>
        <button class="button" onClick={() => void editor.overrule()}>
          {words.replace}
        </button>
        <button class="button primary" onClick={obstacle.why === "foreign" ? props.dismiss : () => editor.discard()}>
          {words.keep}
        </button>
      </footer>
    </>
  );
}

function statusOf({ progress, faults, isChanged }: RulesEditor, t: Text["rules"]): string {
  if (progress.value !== undefined) return t.progress[progress.value];
  if (faults.value.size > 0) return t.notSaved;
  return isChanged.value ? t.unsaved : "";
}

function RulesForm({ client, draft }: { client: Client; draft: Rules }): JSX.Element {
  const t = text.value.rules;
  const { rules: editor } = client;
  const form = useRef<HTMLFormElement>(null);
  const isChanged = editor.isChanged.value;
  const isReplacing = editor.replacesForeign.value;
  useLayoutEffect(() => {
    // The button that had the focus has gone with the stored script.
    if (document.activeElement === document.body) form.current?.focus();
  }, []);

  async function save(event: Event): Promise<void> {
    event.preventDefault();
    if (!isChanged) return;
    await editor.save();
    requestAnimationFrame(() => form.current?.querySelector<HTMLElement>("[aria-invalid=true]")?.focus());
  }

  return (
    <>
      <form
        ref={form}
        id="call-rules"
        class="subpage-body"
        tabindex={-1}
        novalidate
        onSubmit={(event) => void save(event)}
      >
        {isReplacing && <p class="caution">{t.replacing}</p>}
        <Incoming client={client} rules={draft.incoming} />
        <Ringing client={client} draft={draft} />
        <section>
          <h3>{t.outgoing}</h3>
          <TextField
            isList
            label={t.blocked}
            hint={t.listHint}
            value={draft.blocked}
            fault={editor.faults.value.get("blocked")}
            set={(blocked) => editor.edit({ blocked })}
          />
        </section>
      </form>
      <footer>
        {editor.problem.value && <Problem>{editor.problem.value(text.value)}</Problem>}
        <p role="status" class={editor.faults.value.size > 0 ? "field-note fault" : "field-note"}>
          {statusOf(editor, t)}
        </p>
        <button class="button" aria-disabled={!isChanged} onClick={() => editor.discard()}>
          {t.discard}
        </button>
        <button class="button primary" type="submit" form="call-rules" aria-disabled={!isChanged}>
          {isReplacing ? t.saveOver : t.save}
        </button>
      </footer>
    </>
  );
}

export function Editor({ client, dismiss }: { client: Client; dismiss: () => void }): JSX.Element {
  const t = text.value;
  const { rules: editor } = client;
  const [obstacle, draft, problem] = [editor.obstacle.value, editor.draft.value, editor.problem.value];
  useLayoutEffect(() => void editor.load(), [editor]);
  if (obstacle !== undefined) return <StoredScript editor={editor} obstacle={obstacle} dismiss={dismiss} />;
  if (draft !== undefined) return <RulesForm client={client} draft={draft} />;
  return (
    <section class="subpage-body">
      {problem === undefined ? (
        <p class="quiet" role="status">
          {t.rules.loading}
        </p>
      ) : (
        <Problem remedies={[{ label: t.tryAgain, run: () => void editor.load() }]}>{problem(t)}</Problem>
      )}
    </section>
  );
}
