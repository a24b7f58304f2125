import type { JSX } from "preact";
import { text } from "../../state/appearance.ts";
import { Brand } from "./brand.tsx";

export function Splash({ isUnreachable }: { isUnreachable: boolean }): JSX.Element {
  return (
    <main class="splash">
      <h1>
        <Brand />
      </h1>
      <p role="status">{isUnreachable ? text.value.reconnecting : text.value.connecting}</p>
    </main>
  );
}
