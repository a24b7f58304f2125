import { useSignal } from "@preact/signals";
import { Check, Copy } from "lucide-preact";
import type { JSX } from "preact";
import { words } from "../text/index.ts";

export function CopyButton({ text }: { text: string }): JSX.Element {
  const copied = useSignal<string | undefined>(undefined);
  const isCopied = copied.value === text;
  const copy = (): void => void navigator.clipboard.writeText(text).then(() => (copied.value = text), console.warn);
  return (
    <button type="button" class="button small" onClick={copy}>
      {isCopied ? <Check /> : <Copy />}
      {isCopied ? words.value.copied : words.value.copy}
    </button>
  );
}
