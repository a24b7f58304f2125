import { useComputed } from "@preact/signals";
import { ClockPlus, EllipsisVertical, Phone } from "lucide-preact";
import type { ComponentChildren, JSX } from "preact";
import { useId } from "preact/hooks";
import type { Status } from "../../../sip/documents/index.ts";
import { text } from "../../state/appearance.ts";
import { conditionOf, isOccupied, type Buddy } from "../../state/buddy.ts";
import type { Client } from "../../state/client.ts";
import type { Panes } from "../panes.ts";
import { Avatar } from "../parts/avatar.tsx";
import { IconButton } from "../parts/icon-button.tsx";
import { conditionText } from "./condition.ts";
import { placed } from "./long-list.tsx";

interface Props {
  readonly client: Client;
  readonly panes: Panes;
  readonly user: string;
}

interface RowProps extends Omit<Props, "user"> {
  readonly buddy: Buddy;
  readonly row: number;
  readonly count: number;
  readonly openMenu: (user: string) => void;
}

function useIsOpen(panes: Panes, user: string): boolean {
  return useComputed(() => panes.conversation.value === user).value;
}

function ChatOpener(props: Props & { nameId?: string; status?: Status; children: ComponentChildren }): JSX.Element {
  const { client, panes, user } = props;
  const name = client.directory.nameOf(user);
  const unread = useComputed(() => client.chats.with(user)?.unread ?? 0).value;
  const isOpen = useIsOpen(panes, user);
  return (
    <button
      class="person"
      title={text.value.chatWith(name)}
      aria-expanded={isOpen}
      onClick={() => (panes.conversation.value = isOpen ? undefined : user)}
    >
      <Avatar user={user} name={name} status={props.status} />
      <span class="person-text">
        <bdi id={props.nameId} class="person-name">
          {name}
        </bdi>
        {props.children}
      </span>
      {unread > 0 && <span class="badge" role="img" aria-label={text.value.unread(unread)} data-count={unread} />}
    </button>
  );
}

export function BuddyRow({ client, panes, buddy, row, count, openMenu }: RowProps): JSX.Element {
  const { user, name, status, note, isInBrowser, withheld } = buddy;
  const t = text.value;
  const nameId = useId();
  const isOpen = useIsOpen(panes, user);
  const meeting = client.meeting.value;
  const progress = useComputed(() => {
    const { present, invites } = client.meeting.value ?? {};
    return present?.value.some((one) => one.user === user) ? "joined" : invites?.progress.value.get(user);
  }).value;
  const isUnderWay = progress === "calling" || progress === "ringing" || progress === "joined";
  const isEngaged = withheld === undefined && isOccupied(status);
  // Our own invitation already says that their phone rings.
  const shown = isUnderWay ? { ...buddy, isRinging: false } : buddy;

  function summon(how: "invite" | "ask" | "inviteWhenFree" | "cancel"): void {
    // The button is about to go, and the keyboard should stay on this row.
    document.getElementById(nameId)?.closest("button")?.focus();
    void client.meet().invites[how](user);
  }

  return (
    <li
      class="buddy"
      data-status={status}
      data-open={isOpen}
      data-invitation={progress}
      data-condition={conditionOf(shown)}
      {...placed(user, row, count)}
    >
      <ChatOpener client={client} panes={panes} user={user} nameId={nameId} status={status}>
        <span class="person-detail" title={withheld ? t.presence.explanations[withheld](name) : note}>
          <span class="progress" aria-live="polite" data-progress={progress}>
            {progress && t.progress[progress]}
          </span>
          <span class="person-status">{conditionText(t, shown)}</span>
          {note && <bdi class="person-note">{note}</bdi>}
        </span>
      </ChatOpener>
      <IconButton
        class="more"
        icon={EllipsisVertical}
        label={t.presence.moreFor(name)}
        onClick={() => openMenu(user)}
      />
      {!meeting && (
        <IconButton
          icon={Phone}
          label={t.calls.callPerson(name)}
          onClick={() => (panes.sheet.value = { kind: "call", user })}
        />
      )}
      {!isUnderWay && meeting && isEngaged && progress !== "waiting" && (
        <IconButton icon={ClockPlus} label={t.meetings.whenFree} onClick={() => summon("inviteWhenFree")} />
      )}
      {progress === "waiting" && (
        <button class="button small" aria-label={t.meetings.cancelInvitation(name)} onClick={() => summon("cancel")}>
          {t.meetings.cancel}
        </button>
      )}
      {!isUnderWay && meeting && isInBrowser && !isEngaged && progress !== "waiting" && (
        <button
          class="button small plain"
          aria-label={t.askToJoin}
          title={t.askToJoinHint}
          aria-describedby={nameId}
          onClick={() => summon("ask")}
        >
          {t.ask}
        </button>
      )}
      {!isUnderWay && progress !== "waiting" && !client.phone.front.value && (
        <button class="button small" title={t.inviteHint} aria-describedby={nameId} onClick={() => summon("invite")}>
          {t.invite}
        </button>
      )}
    </li>
  );
}

export function ConversationRow(props: Props): JSX.Element {
  return (
    <li class="buddy" data-open={useIsOpen(props.panes, props.user)}>
      <ChatOpener {...props}>
        <bdi class="person-detail">{props.client.chats.with(props.user)?.entries.at(-1)?.text}</bdi>
      </ChatOpener>
    </li>
  );
}
