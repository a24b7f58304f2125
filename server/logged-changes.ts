// Commands write to the store behind the server's back. This logs their changes as the server comes upon them.
import type { Log } from "./log.ts";
import type { OrderStore, Store } from "./store/index.ts";

/** An import may bring thousands. */
const MOST_NAMED = 20;

export function loggingChanges(store: Store, log: Log): Store {
  const logNames = (message: string, names: readonly string[]): void => {
    if (names.length > 0) log("info", message, { count: names.length, names: names.slice(0, MOST_NAMED) });
  };
  let loaded = false;
  return {
    ...store,
    entries: {
      ...store.entries,
      async changesSince(revision) {
        const changes = await store.entries.changesSince(revision);
        if (loaded) {
          logNames("Users or rooms were removed", changes.removed);
          logNames(
            "Users or rooms were added or changed",
            changes.written.map(({ name }) => name),
          );
        }
        loaded = true;
        return changes;
      },
    },
    orders<T>(): OrderStore<T> {
      const orders = store.orders<T>();
      let users = new Map<number, string>();
      return {
        ...orders,
        async pending() {
          const pending = await orders.pending();
          users = new Map(pending.map(({ id, user }) => [id, user]));
          return pending;
        },
        async remove(id) {
          await orders.remove(id);
          log("info", "An order for a user's devices or script was carried out", { user: users.get(id) });
        },
      };
    },
  };
}
