import { signal } from "@preact/signals";
import type { Cancel } from "./timers.ts";

export const alertPermission = signal("Notification" in globalThis ? Notification.permission : undefined);

export async function askToAlert(): Promise<void> {
  alertPermission.value = await Notification.requestPermission();
}

/** Tells someone who is looking at another window. */
export function alertDesktop(title: string, body: string, tag: string): Cancel | undefined {
  if (alertPermission.peek() !== "granted" || document.hasFocus()) return undefined;
  try {
    const alert = new Notification(title, { body, tag, icon: "/icon.svg" });
    alert.addEventListener("click", () => window.focus());
    return () => alert.close();
  } catch {
    // Chrome on Android grants the permission, but shows notifications only from a service worker.
    return undefined;
  }
}
