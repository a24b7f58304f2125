import { useSignal } from "@preact/signals";
import type { JSX } from "preact";
import { useEffect } from "preact/hooks";

export function Elapsed({ since }: { since: number }): JSX.Element {
  const seconds = useSignal(Math.round((Date.now() - since) / 1000));
  useEffect(() => {
    const tick = setInterval(() => (seconds.value = Math.round((Date.now() - since) / 1000)), 1000);
    return () => clearInterval(tick);
  }, [since]);
  const [hours, minutes] = [Math.floor(seconds.value / 3600), Math.floor(seconds.value / 60) % 60];
  const parts = [minutes, seconds.value % 60].map((part) => String(part).padStart(2, "0"));
  return <span class="elapsed">{(hours > 0 ? [hours, ...parts] : parts).join(":")}</span>;
}
