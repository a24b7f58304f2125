import { useSignal } from "@preact/signals";
import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { driftOf, rowAfterKey, rowsToRender, type Span } from "./row-window.ts";

interface Props {
  readonly label: string;
  readonly keys: readonly string[];
  /** Gives an `li` that has the attributes of `placed`. */
  readonly children: (row: number) => JSX.Element | undefined;
}

function heightOf(rows: number): string {
  return `calc(${rows} * var(--row-height))`;
}

/** Puts a row in its place, for the eye and for a screen reader, which is not given all the rows to count. */
export function placed(key: string, row: number, count: number): object {
  return { "data-key": key, "aria-posinset": row + 1, "aria-setsize": count, style: { top: heightOf(row) } };
}

/** A list that has only its visible rows in the page. Its parent scrolls. */
export function LongList({ label, keys, children }: Props): JSX.Element {
  const list = useRef<HTMLUListElement>(null);
  const visible = useSignal<Span>({ first: 0, end: 20 });
  const focused = useSignal<string | undefined>(undefined);
  const last = useRef(keys);
  const isMoving = useRef(false);
  // Moving or removing a row takes the focus from it, so this must be noted before the page changes.
  const held = list.current?.contains(document.activeElement) ? document.activeElement : undefined;

  function rowHeight(): number {
    return (list.current?.getBoundingClientRect().height ?? 0) / last.current.length;
  }

  function measure(): void {
    const [scroller, height] = [list.current?.parentElement, rowHeight()];
    if (!list.current || !scroller || !(height > 0)) return;
    const top = scroller.scrollTop - list.current.offsetTop;
    const [first, end] = [Math.max(Math.floor(top / height), 0), Math.ceil((top + scroller.clientHeight) / height)];
    if (first !== visible.peek().first || end !== visible.peek().end) visible.value = { first, end };
  }

  function openerOf(key: string | undefined): HTMLElement | null | undefined {
    return list.current?.querySelector(`[data-key="${CSS.escape(key ?? "")}"] button`);
  }

  useLayoutEffect(() => {
    const scroller = list.current?.parentElement;
    if (!scroller) return undefined;
    const resizes = new ResizeObserver(measure);
    resizes.observe(scroller);
    scroller.addEventListener("scroll", measure, { passive: true });
    return () => {
      resizes.disconnect();
      scroller.removeEventListener("scroll", measure);
    };
  }, []);

  useLayoutEffect(() => {
    const [before, scroller] = [last.current, list.current?.parentElement];
    last.current = keys;
    if (before !== keys && scroller) {
      const drift = visible.peek().first > 0 && scroller.scrollTop > 0 ? driftOf(before, keys, visible.peek()) : 0;
      if (drift !== 0) scroller.scrollTop += drift * rowHeight();
      measure();
    }
    if (isMoving.current) openerOf(focused.peek())?.focus();
    else if (held instanceof HTMLElement && document.activeElement === document.body) {
      const successor = keys[Math.min(before.indexOf(focused.peek() ?? ""), keys.length - 1)];
      (held.isConnected ? held : (openerOf(focused.peek()) ?? openerOf(successor)))?.focus({ preventScroll: true });
    }
    isMoving.current = false;
  });

  function onKeyDown(event: KeyboardEvent): void {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    const row = rowAfterKey(event.key, keys.indexOf(focused.peek() ?? ""), keys.length, visible.peek());
    if (row === undefined) return;
    event.preventDefault();
    isMoving.current = keys[row] !== focused.peek();
    focused.value = keys[row];
  }

  function onFocusIn({ target }: FocusEvent): void {
    if (target instanceof Element) focused.value = target.closest("li")?.dataset.key;
  }

  return (
    <ul
      ref={list}
      class="long-list"
      aria-label={label}
      style={{ height: heightOf(keys.length) }}
      onKeyDown={onKeyDown}
      onFocusIn={onFocusIn}
    >
      {rowsToRender(keys.length, visible.value, keys.indexOf(focused.value ?? "")).map(children)}
    </ul>
  );
}
