import { Stored } from "./stored.ts";

/** How long the page before a reload may take to let go. */
const HANDOVER_MS = 1000;

let claimed: Promise<string> | undefined;

function hold(id: string): Promise<boolean> {
  return new Promise((resolve) => {
    const forever = (): Promise<never> => new Promise(() => resolve(true));
    navigator.locks
      .request(`moim.tab.${id}`, { signal: AbortSignal.timeout(HANDOVER_MS) }, forever)
      .catch(() => resolve(false));
  });
}

async function claim(): Promise<string> {
  const stored = new Stored<string>("tab", "tab");
  const inherited = stored.read();
  if (inherited !== undefined && (await hold(inherited))) return inherited;
  const id = crypto.randomUUID().replaceAll("-", "").slice(0, 16);
  stored.write(id);
  await hold(id);
  return id;
}

/**
 * This tab's name, which survives a reload. A duplicated tab inherits sessionStorage, so a lock tells the two apart.
 * Holding a lock also keeps Chromium from freezing the tab in the background.
 */
export function tabId(): Promise<string> {
  return (claimed ??= claim());
}
