// Which section is open and what it is narrowed to. It is kept in the fragment, so Back and bookmarks work.
import { signal } from "@preact/signals";

export const SECTIONS = ["users", "devices", "rooms", "meetings", "cluster", "trace"] as const;
export type Section = (typeof SECTIONS)[number];

function read(): { readonly section: Section; readonly query: URLSearchParams } {
  const [, name, query] = /^#(\w*)\??(.*)/s.exec(location.hash) ?? [];
  return { section: SECTIONS.find((section) => section === name) ?? "users", query: new URLSearchParams(query) };
}

export const place = signal(read());
addEventListener("hashchange", () => (place.value = read()));

/** Without what is empty. */
export function queryOf(fields: Readonly<Record<string, string | undefined>>): string {
  const query = new URLSearchParams(Object.entries(fields).flatMap(([name, value]) => (value ? [[name, value]] : [])));
  return query.size === 0 ? "" : `?${query}`;
}

export function linkTo(section: Section, fields: Readonly<Record<string, string | undefined>> = {}): string {
  return `#${section}${queryOf(fields)}`;
}
