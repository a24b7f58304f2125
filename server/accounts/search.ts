import type { Account } from "./directory.ts";
import { scan } from "./scan.ts";

const searchable = new WeakMap<Account, string>();

/** Case and accents do not count. Decomposing also lets half-typed Hangul match. */
function fold(text: string): string {
  return text
    .normalize("NFKD")
    .replace(/\p{Mn}/gu, "")
    .toLowerCase();
}

function textOf(account: Account): string {
  const text = searchable.get(account) ?? ` ${account.name} ${fold(account.displayName ?? "")}`;
  searchable.set(account, text);
  return text;
}

/** A test for the accounts whose name or display name holds what someone has typed. */
export function matching(typed: string): (account: Account) => boolean {
  const query = fold(typed).trim();
  return (account) => query === "" || textOf(account).includes(query);
}

/** The best matches for what someone has typed: that very name, then words that begin so, then any that hold it. */
export async function searchAccounts(accounts: Iterable<Account>, typed: string, limit: number): Promise<Account[]> {
  const query = fold(typed).trim();
  const ranks: [Account[], Account[], Account[]] = [[], [], []];
  await scan(accounts, (account) => {
    const text = textOf(account);
    if (!text.includes(query)) return;
    const found = ranks[account.name === query ? 0 : text.includes(` ${query}`) ? 1 : 2];
    const place = found.findLastIndex(({ name }) => name < account.name) + 1;
    if (place < limit) found.splice(place, 0, account);
    if (found.length > limit) found.pop();
  });
  return ranks.flat().slice(0, limit);
}
