import type { JSX } from "preact";
import type { Status } from "../../../sip/documents/index.ts";
import { hueOf, initialsOf } from "./initials.ts";

/** The initials are drawn by the style sheet, so that they are no part of a row's text. */
export function Avatar({ user, name, status }: { user: string; name: string; status?: Status }): JSX.Element {
  return (
    <span class="avatar" aria-hidden="true" data-initials={initialsOf(name)} style={{ "--hue": hueOf(user) }}>
      {status && <span class="lamp" data-status={status} />}
    </span>
  );
}
