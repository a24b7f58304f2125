import { useSignal } from "@preact/signals";
import { useEffect } from "preact/hooks";
import type { Person } from "../../../server/web/contract.ts";
import type { Directory } from "../../state/directory.ts";

const TYPING_PAUSE_MS = 120;

/** Whom the directory finds for what is being typed. Without `words` it is not asked, and there is nobody. */
export function useDirectorySearch(directory: Directory, words: string | undefined): readonly Person[] {
  const found = useSignal<readonly Person[]>([]);
  useEffect(() => {
    if (words === undefined) return void (found.value = []);
    let isLatest = true;
    const search = async (): Promise<void> => {
      const people = await directory.search(words);
      if (isLatest) found.value = people;
    };
    const waiting = setTimeout(() => void search(), TYPING_PAUSE_MS);
    return () => {
      isLatest = false;
      clearTimeout(waiting);
    };
  }, [words]);
  return words === undefined ? [] : found.value;
}
