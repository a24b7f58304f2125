import type { JSX } from "preact";
import { useEffect, useLayoutEffect, useRef } from "preact/hooks";
import { language, text } from "../../state/appearance.ts";
import type { ChatEntry } from "../../state/chat-entry.ts";
import type { Attendant } from "../../state/attendant.ts";
import { Composer } from "./composer.tsx";

interface Props {
  readonly client: Attendant;
  readonly peer: string;
  readonly isRoom: boolean;
}

/** Messages from one person within this time share a heading. */
const RUN_MS = 5 * 60_000;
/** A reader this near the end, in pixels, is kept there as messages come. */
const NEAR_END = 48;

function Entry(props: Props & { entry: ChatEntry; before: ChatEntry | undefined }): JSX.Element {
  const t = text.value;
  const { client, peer, isRoom, entry, before } = props;
  const { kind, delivery } = entry;
  const name = kind === "ours" ? t.you : (entry.name ?? client.directory.nameOf(entry.user));
  if (kind === "joined" || kind === "left") return <p class="movement">{t[kind](name)}</p>;
  const continues = before?.kind === kind && before.user === entry.user && entry.at - before.at < RUN_MS;
  const at = new Date(entry.at);
  return (
    <div class="message" data-kind={kind} data-delivery={delivery}>
      <p class={continues ? "unseen" : "message-heading"}>
        <bdi>{name}</bdi>{" "}
        <time dateTime={at.toISOString()}>{at.toLocaleTimeString(language.value, { timeStyle: "short" })}</time>
      </p>
      <p class="bubble" dir="auto">
        {entry.text}
      </p>
      {(delivery === "offline" || delivery === "failed") && (
        <p class="undelivered">
          {t.undelivered[delivery]}{" "}
          <button onClick={() => void client.chats.resend(peer, isRoom, entry)}>{t.tryAgain}</button>
        </p>
      )}
    </div>
  );
}

export function Chat(props: Props): JSX.Element {
  const t = text.value;
  const { client, peer, isRoom } = props;
  const entries = client.chats.with(peer)?.entries ?? [];
  const name = client.directory.nameOf(peer);
  const log = useRef<HTMLDivElement>(null);
  const isAtEnd = useRef(true);

  useLayoutEffect(() => {
    if (isAtEnd.current || entries.at(-1)?.delivery === "sending") log.current?.scrollTo(0, log.current.scrollHeight);
  }, [entries]);
  useEffect(() => {
    const read = (): void => {
      if (!document.hidden) client.chats.markRead(peer);
    };
    read();
    document.addEventListener("visibilitychange", read);
    return () => document.removeEventListener("visibilitychange", read);
  }, [entries]);

  return (
    <div class="chat">
      <div
        ref={log}
        class="log"
        role="log"
        aria-label={isRoom ? t.chat : t.chatWith(name)}
        tabindex={0}
        onScroll={({ currentTarget: { scrollHeight, scrollTop, clientHeight } }) => {
          isAtEnd.current = scrollHeight - scrollTop - clientHeight < NEAR_END;
        }}
      >
        {entries.length === 0 && <p class="empty">{isRoom ? t.noRoomMessages : t.noMessages}</p>}
        {entries.map((entry, index) => (
          <Entry key={entry.id} {...props} entry={entry} before={entries[index - 1]} />
        ))}
      </div>
      <Composer
        key={peer}
        chats={client.chats}
        peer={peer}
        isRoom={isRoom}
        label={isRoom ? t.messageRoom : t.messageTo(name)}
      />
    </div>
  );
}
