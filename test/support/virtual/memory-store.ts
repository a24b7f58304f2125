import type { Clock, RecordStore, StoredRecord } from "../../../sip/index.ts";

/** Records that take a moment to commit, and can be made to fail. */
export class MemoryStore {
  readonly rows = new Map<string, { kind: string; address: string; key: string; json: string }>();
  failing = false;
  latency = 2;
  writes = 0;

  records<T>(kind: string, clock: Clock): RecordStore<T> {
    const write = (change: () => void) =>
      new Promise<void>((resolve, reject) => {
        clock.after(this.latency, () => {
          if (this.failing) return reject(new Error("The disk is full"));
          this.writes++;
          change();
          resolve();
        });
      });
    return {
      load: async () =>
        [...this.rows.values()]
          .filter((row) => row.kind === kind)
          .map(({ address, key, json }): StoredRecord<T> => ({ address, key, record: JSON.parse(json) })),
      put: (address, key, record) => {
        const json = JSON.stringify(record);
        return write(() => this.rows.set(`${kind} ${address} ${key}`, { kind, address, key, json }));
      },
      delete: (address, key) => write(() => this.rows.delete(`${kind} ${address} ${key}`)),
    };
  }
}
