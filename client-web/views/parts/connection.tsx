import { WifiOff } from "lucide-preact";
import type { JSX } from "preact";
import type { Line } from "../../signalling/line.ts";
import { text } from "../../state/appearance.ts";

export function Connection({ line }: { line: Line }): JSX.Element {
  const t = text.value;
  return (
    <div class="connection" role="status">
      {line.state.value === "down" && (
        <p>
          <WifiOff />
          {t.reconnecting}
          <button onClick={() => line.check()}>{t.retryNow}</button>
        </p>
      )}
    </div>
  );
}
