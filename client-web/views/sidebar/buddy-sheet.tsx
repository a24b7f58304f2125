import { useSignal } from "@preact/signals";
import { ClockPlus, Eye, Hand, UserMinus } from "lucide-preact";
import type { JSX } from "preact";
import { useLayoutEffect } from "preact/hooks";
import { text } from "../../state/appearance.ts";
import { conditionOf, type Buddy } from "../../state/buddy.ts";
import type { Client } from "../../state/client.ts";
import type { Phrase } from "../../text/index.ts";
import type { Panes } from "../panes.ts";
import { Avatar } from "../parts/avatar.tsx";
import { Problem } from "../parts/problem.tsx";
import { Sheet } from "../parts/sheet.tsx";
import { RuleChoices } from "../privacy/choices.tsx";
import { openPrivacy } from "../privacy/opening.ts";
import { conditionText } from "./condition.ts";

interface Props {
  readonly client: Client;
  readonly panes: Panes;
  readonly buddy: Buddy;
  readonly close: () => void;
}

/** A buddy's menu: their state in full, what they see of us, and removing them. */
export function BuddySheet({ client, panes, buddy, close }: Props): JSX.Element {
  const t = text.value;
  const { user, name, note, withheld } = buddy;
  const problem = useSignal<Phrase | undefined>(undefined);
  const meeting = client.meeting.value;
  const invites = meeting?.present.value.some((one) => one.user === user) ? undefined : meeting?.invites;
  // The buddy may be removed in another tab, which drops this dialog without closing it.
  useLayoutEffect(() => close, []);

  /** Closing the dialog, where dropping it would not, gives the focus back to the row. */
  function leave(event: Event): void {
    if (event.target instanceof Element) event.target.closest("button")?.closest("dialog")?.close();
  }

  async function remove(): Promise<void> {
    const why = await client.buddies.remove(user);
    if (why !== undefined) client.notices.warn(why);
  }

  return (
    <Sheet title={name} close={close}>
      <div class="sheet-body buddy-sheet">
        <div class="buddy-state" data-condition={conditionOf(buddy)}>
          <Avatar user={user} name={name} status={buddy.status} />
          <div>
            <strong>{conditionText(t, buddy)}</strong>
            <p class="quiet" dir="auto">
              {withheld ? t.presence.explanations[withheld](name) : note}
            </p>
          </div>
        </div>
        {user !== client.user && <RuleChoices client={client} user={user} report={(why) => (problem.value = why)} />}
        {problem.value && <Problem>{problem.value(t)}</Problem>}
        <div class="buddy-actions" onClickCapture={leave}>
          {invites && buddy.isInBrowser && (
            <button class="button small" title={t.askToJoinHint} onClick={() => void invites.ask(user)}>
              <Hand />
              {t.askToJoin}
            </button>
          )}
          {invites && buddy.status !== "online" && !withheld && (
            <button class="button small" onClick={() => void invites.inviteWhenFree(user)}>
              <ClockPlus />
              {t.meetings.whenFree}
            </button>
          )}
          <button class="button small" onClick={() => openPrivacy(panes)}>
            <Eye />
            {t.presence.allSettings}
          </button>
          <button class="button small" onClick={() => void remove()}>
            <UserMinus />
            {t.removeBuddy}
          </button>
        </div>
      </div>
    </Sheet>
  );
}
