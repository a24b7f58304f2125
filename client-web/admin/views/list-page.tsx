import { ArrowRightLeft, ChevronLeft, ChevronRight, Plus, type LucideIcon, Search } from "lucide-preact";
import type { ComponentChildren, JSX } from "preact";
import type { Paged } from "../../../server/web/contract.ts";
import { text } from "../../state/appearance.ts";
import { Avatar } from "../../views/parts/avatar.tsx";
import { Problem } from "../../views/parts/problem.tsx";
import type { Listing } from "../state/listing.ts";
import { linkTo } from "../state/place.ts";
import { words } from "../text/index.ts";
import { SearchField } from "../../views/parts/search-field.tsx";

interface Props<Answer extends Paged> {
  readonly title: string;
  readonly listing: Listing<Answer>;
  readonly counted: (count: number) => string;
  readonly searchLabel: string;
  readonly add?: { readonly label: string; readonly run: () => void };
  /** For a list that is empty without a search. */
  readonly empty?: readonly [icon: LucideIcon, title: string, hint: string];
  readonly rows: (answer: Answer) => JSX.Element;
  readonly children?: ComponentChildren;
}

/** A section that is a list: its heading, search, rows and pages. */
export function ListPage<Answer extends Paged>({ listing, add, ...props }: Props<Answer>): JSX.Element {
  const w = words.value;
  const [answer, search, page] = [listing.answer.value, listing.search.value, listing.trail.value.length + 1];
  const [Icon, nothing, hint] = (search === "" && props.empty) || [Search, w.noMatch, w.noMatchHint];
  return (
    <main class="list-page">
      <div class="list-head">
        <div class="list-title">
          <h1>{props.title}</h1>
          <p class="quiet" role="status">
            {answer && props.counted(answer.total)}
          </p>
        </div>
        <SearchField label={props.searchLabel} maxLength={256} value={search} find={(words) => listing.find(words)} />
        {add && (
          <button class="button primary" onClick={add.run}>
            <Plus />
            {add.label}
          </button>
        )}
      </div>
      {listing.problem.value && <Problem>{listing.problem.value(text.value)}</Problem>}
      {answer?.partial && <Problem>{w.partial}</Problem>}
      {answer?.total === 0 && !answer.partial ? (
        <div class="empty outlined">
          <Icon />
          <strong>{nothing}</strong>
          {hint}
        </div>
      ) : (
        answer && props.rows(answer)
      )}
      {(page > 1 || answer?.next !== undefined) && (
        <nav class="pager" aria-label={w.pages}>
          <button class="button small" aria-disabled={page === 1} onClick={() => listing.turn("back")}>
            <ChevronLeft />
            {w.previous}
          </button>
          <span class="quiet">{w.page(page)}</span>
          <button class="button small" aria-disabled={answer?.next === undefined} onClick={() => listing.turn("on")}>
            {w.next}
            <ChevronRight />
          </button>
        </nav>
      )}
      {props.children}
    </main>
  );
}

/** The last column is for each row's buttons. */
export function Table(props: { kind: string; headings: readonly string[]; children: ComponentChildren }): JSX.Element {
  return (
    <table class="rows" data-kind={props.kind}>
      <thead>
        <tr>
          {props.headings.map((heading) => (
            <th key={heading}>{heading}</th>
          ))}
          <th>
            <span class="unseen">{words.value.actions}</span>
          </th>
        </tr>
      </thead>
      <tbody>{props.children}</tbody>
    </table>
  );
}

export function Who({ user, name, detail }: { user: string; name?: string; detail?: string }): JSX.Element {
  return (
    <span class="who">
      <Avatar user={user} name={name ?? user} />
      <span class="person-text">
        <bdi class="person-name">{name ?? user}</bdi>
        {detail && <span class="person-detail">{detail}</span>}
      </span>
    </span>
  );
}

export function TraceLink({ name, ...filter }: { name: string; user?: string; call?: string }): JSX.Element {
  const label = words.value.traceNamed(name);
  return (
    <a class="icon-button" href={linkTo("trace", filter)} aria-label={label} title={label}>
      <ArrowRightLeft />
    </a>
  );
}
