// A hidden tab's timers may fire only once a minute, which would let its registration lapse. A worker's keep time.
export type Cancel = () => void;

const due = new Map<number, () => void>();
let worker: Worker | undefined;
let lastId = 0;

function startWorker(): Worker {
  const started = new Worker(new URL("./timer-worker.ts", import.meta.url));
  started.addEventListener("message", ({ data }: MessageEvent<number>) => due.get(data)?.());
  return started;
}

export function after(milliseconds: number, action: () => void): Cancel {
  const id = ++lastId;
  // The worker's script cannot load while the server is away, so the page's own timer runs beside it.
  const own = setTimeout(fire, milliseconds);
  function cancel(): void {
    due.delete(id);
    clearTimeout(own);
  }
  function fire(): void {
    cancel();
    action();
  }
  due.set(id, fire);
  (worker ??= startWorker()).postMessage([id, milliseconds]);
  return cancel;
}

export function pause(milliseconds: number): Promise<void> {
  return new Promise((resolve) => after(milliseconds, resolve));
}

/** One thing to do later. Setting it again replaces what was set. */
export class Alarm {
  #cancel: Cancel | undefined;

  set(milliseconds: number, action: () => void): void {
    this.clear();
    this.#cancel = after(milliseconds, action);
  }

  clear(): void {
    this.#cancel?.();
  }
}

/** Doubles up to `longest`, and is spread out so that an office does not come back in one instant. */
export function backoff(failures: number, longest = 5000): number {
  return Math.min(400 * 2 ** failures, longest) * (0.5 + Math.random() / 2);
}
