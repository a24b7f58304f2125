import { useSignal } from "@preact/signals";
import { SendHorizontal } from "lucide-preact";
import type { JSX } from "preact";
import { text } from "../../state/appearance.ts";
import { fitsOneMessage } from "../../state/chat-entry.ts";
import type { Chats } from "../../state/chats.ts";
import { Problem } from "../parts/problem.tsx";

interface Props {
  readonly chats: Chats;
  readonly peer: string;
  readonly isRoom: boolean;
  readonly label: string;
}

/** The key code of a key that an input method has taken. Safari gives no other sign of it. */
const TAKEN_BY_IME = 229;

export function Composer({ chats, peer, isRoom, label }: Props): JSX.Element {
  const draft = useSignal(chats.drafts.get(peer) ?? "");
  const message = draft.value.trim();
  const fits = fitsOneMessage(message);

  function write(words: string): void {
    draft.value = words;
    chats.drafts.set(peer, words);
  }

  function send(event: Event): void {
    event.preventDefault();
    const words = draft.value.trim();
    if (words === "" || !fitsOneMessage(words)) return;
    write("");
    void chats.send(peer, isRoom, words);
  }

  function onKeyDown(event: KeyboardEvent): void {
    // The Enter that finishes a Hangul syllable comes once for the input method and once more for us.
    if (event.key === "Enter" && !event.shiftKey && !event.isComposing && event.keyCode !== TAKEN_BY_IME) send(event);
  }

  return (
    <form class="composer" onSubmit={send}>
      {!fits && <Problem>{text.value.tooLong}</Problem>}
      <textarea
        aria-label={label}
        placeholder={label}
        rows={1}
        enterkeyhint="send"
        value={draft.value}
        onInput={(event) => write(event.currentTarget.value)}
        onKeyDown={onKeyDown}
      />
      <button class="icon-button" aria-label={text.value.send} aria-disabled={message === "" || !fits}>
        <SendHorizontal />
      </button>
    </form>
  );
}
