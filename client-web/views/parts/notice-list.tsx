import { X } from "lucide-preact";
import type { JSX } from "preact";
import { text } from "../../state/appearance.ts";
import type { Notices } from "../../state/notices.ts";
import { IconButton } from "./icon-button.tsx";

export function NoticeList({ notices }: { notices: Notices }): JSX.Element {
  const t = text.value;
  return (
    <div class="notices" role="status">
      {notices.shown.value.map(({ id, phrase, isProblem }) => (
        <div key={id} class="notice">
          <p>{phrase(t)}</p>
          {isProblem && <IconButton icon={X} label={t.dismiss} onClick={() => notices.dismiss(id)} />}
        </div>
      ))}
    </div>
  );
}
