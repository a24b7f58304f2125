import { useSignal } from "@preact/signals";
import type { ComponentChildren, JSX } from "preact";
import { useId } from "preact/hooks";
import { text } from "../../state/appearance.ts";
import { Avatar } from "../parts/avatar.tsx";

export interface Named {
  readonly user: string;
  readonly name: string;
}

interface Props {
  readonly label: string;
  readonly people: readonly Named[];
  /** How many rows show at first, and how many more each time they are asked for. */
  readonly step: number;
  readonly detailOf: (user: string) => ComponentChildren;
  /** A row's controls. `nameId` is the id of the person's name. */
  readonly children: (user: string, nameId: string) => ComponentChildren;
}

export function PersonRows({ label, people, step, detailOf, children }: Props): JSX.Element {
  const id = useId();
  const most = useSignal(step);
  const left = people.length - most.value;
  return (
    <>
      <ul class="watcher-rows" aria-label={label} hidden={people.length === 0}>
        {people.slice(0, most.value).map(({ user, name }) => (
          <li key={user}>
            <Avatar user={user} name={name} />
            <span class="person-text">
              <span class="person-name">
                <bdi id={`${id}-${user}`}>{name}</bdi> {name !== user && <small>{user}</small>}
              </span>
              {detailOf(user)}
            </span>
            {children(user, `${id}-${user}`)}
          </li>
        ))}
      </ul>
      {left > 0 && (
        <button class="button small" onClick={() => (most.value += step)}>
          {text.value.presence.showMore(left)}
        </button>
      )}
    </>
  );
}
