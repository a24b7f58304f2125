import { ListChecks, Phone, UserMinus, UserPlus, X } from "lucide-preact";
import type { JSX } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import type { Panes } from "../panes.ts";
import { Avatar } from "../parts/avatar.tsx";
import { IconButton } from "../parts/icon-button.tsx";
import { conditionText } from "../sidebar/condition.ts";
import { Chat } from "./chat.tsx";

export function ConversationPane({ client, peer, panes }: { client: Client; peer: string; panes: Panes }): JSX.Element {
  const t = text.value;
  const pane = useRef<HTMLElement>(null);
  const name = client.directory.nameOf(peer);
  const buddy = client.buddies.list.value?.find(({ user }) => user === peer);
  const Heading = panes.isNarrow.value ? "h1" : "h2";
  const close = (): void => void (panes.conversation.value = undefined);
  useEffect(() => {
    const opener = document.activeElement;
    pane.current?.querySelector("textarea")?.focus();
    return () => {
      if (opener instanceof HTMLElement && panes.conversation.peek() === undefined) opener.focus();
    };
  }, []);

  async function changeList(): Promise<void> {
    const problem = await (buddy ? client.buddies.remove(peer) : client.buddies.add(peer));
    if (problem !== undefined) client.notices.warn(problem);
  }

  return (
    <section
      role={panes.isNarrow.value ? "main" : "complementary"}
      ref={pane}
      class="panel conversation"
      aria-label={name}
      onKeyDown={({ key, isComposing }) => key === "Escape" && !isComposing && close()}
    >
      <header>
        <Avatar user={peer} name={name} status={buddy?.status} />
        <div class="person-text">
          <Heading class="person-name">{name}</Heading>
          <span class="person-detail">{buddy ? conditionText(t, buddy) : peer}</span>
        </div>
        <IconButton
          icon={buddy ? UserMinus : UserPlus}
          label={buddy ? t.removeBuddy : t.addToList}
          onClick={() => void changeList()}
        />
        <IconButton icon={X} label={t.close} onClick={close} />
      </header>
      <div class="conversation-actions">
        <button class="button small" onClick={() => (panes.sheet.value = { kind: "call", user: peer })}>
          <Phone />
          {t.calls.call}
        </button>
        <button class="button small" onClick={() => (panes.sheet.value = { kind: "capabilities", user: peer })}>
          <ListChecks />
          {t.calls.capabilities}
        </button>
      </div>
      {buddy?.note && (
        <p class="conversation-note" dir="auto">
          {buddy.note}
        </p>
      )}
      <Chat client={client} peer={peer} isRoom={false} />
    </section>
  );
}
