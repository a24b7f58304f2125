import { X } from "lucide-preact";
import type { JSX } from "preact";
import { useEffect, useId, useRef } from "preact/hooks";
import type { Handling } from "../../../server/web/contract.ts";
import { alertDesktop } from "../../platform/desktop-alert.ts";
import { text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import type { Panes } from "../panes.ts";
import { Avatar } from "../parts/avatar.tsx";
import { IconButton } from "../parts/icon-button.tsx";
import { Answers } from "./answers.tsx";
import { openPrivacy } from "./opening.ts";

/** Asks about one waiting watcher at a time. It is not urgent, so it makes no sound and leaves the focus alone. */
export function WatchRequests({ client, panes }: { client: Client; panes: Panes }): JSX.Element {
  const t = text.value.presence;
  const id = useId();
  const asking = client.watchers.asking.value;
  // The card stays with one person, in whatever order the server lists them, so that no answer goes to another.
  const shown = useRef<string | undefined>(undefined);
  const user = (shown.current = asking.find((one) => one === shown.current) ?? asking[0]);
  const name = user === undefined ? "" : client.directory.nameOf(user);
  // Two people may have one name.
  const question = user === undefined ? "" : t.asks(name === user ? user : `${name} (${user})`);
  useEffect(() => (user === undefined ? undefined : alertDesktop(question, t.asksHint, `watcher ${user}`)), [user]);

  async function answer(watcher: string, handling: Handling): Promise<void> {
    const problem = await client.privacy.rule(watcher, handling);
    if (problem !== undefined) client.notices.warn(problem);
  }

  return (
    <>
      <p class="unseen" aria-live="polite">
        {question}
      </p>
      {user !== undefined && (
        <section class="watch-request" aria-label={t.requests}>
          <Avatar user={user} name={name} />
          <h2 id={id}>{question}</h2>
          <IconButton icon={X} label={t.later} onClick={() => client.watchers.putOff()} />
          <p class="quiet">{t.asksHint}</p>
          <Answers about={id} answer={(handling) => void answer(user, handling)} />
          <p class="quiet">{t.answersHint}</p>
          {asking.length > 1 && (
            <button class="watch-others" aria-haspopup="dialog" onClick={() => openPrivacy(panes)}>
              {t.othersWait(asking.length - 1)}
            </button>
          )}
        </section>
      )}
    </>
  );
}
