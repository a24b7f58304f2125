import { spawn, spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { chmod, mkdir, readdir, readFile, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { createInterface } from "node:readline";
import fc from "fast-check";
import Libsql from "libsql";
import pg from "pg";
import { describe, expect, onTestFinished, test } from "vitest";
import { openStore, type RecordStore } from "../../../server/store/index.ts";
import { embeddedLocation, execute, onBothEngines, storeAt, type NewLocation } from "./engines.ts";
import type { Postgres } from "./postgres.ts";

async function contentsOf<T>(records: RecordStore<T>): Promise<Map<string, T>> {
  return new Map((await records.load()).map(({ address, key, record }) => [`${address}/${key}`, record]));
}

const FROM_THE_FUTURE = "insert into migrations values ('9999-later', '2099-01-01T00:00:00.000Z')";

function everyEngine(newLocation: NewLocation) {
  test("an update changes the fields that it names, and only in an entry of its kind", async () => {
    const { entries } = await storeAt(await newLocation());
    await entries.addEntries([{ kind: "room", name: "board", relay: true, pin: "007", owners: ["ann"] }]);
    const { revision } = await entries.changesSince(0);
    expect(await entries.updateEntry("board", { kind: "user", admin: true })).toBe(false);
    expect(await entries.updateEntry("board", { kind: "room", pin: null, owners: undefined })).toBe(true);
    expect((await entries.changesSince(revision)).written).toEqual([
      { kind: "room", name: "board", relay: true, owners: ["ann"] },
    ]);
  });

  test("records are there after reopening, each under its own kind", async () => {
    const location = await newLocation();
    const first = await storeAt(location);
    await first.records("bindings").put("ann", "desk", { q: 0.5, path: ["a", "b"] });
    await first.records("publications").put("ann", "desk", "away");
    await first.close();

    const second = await storeAt(location);
    expect(await second.records("bindings").load()).toEqual([
      { address: "ann", key: "desk", record: { q: 0.5, path: ["a", "b"] } },
    ]);
    expect(await second.records("publications").load()).toEqual([{ address: "ann", key: "desk", record: "away" }]);
    expect(await second.records("subscriptions").load()).toEqual([]);
  });

  test("any text survives in an address, a key and a record", async () => {
    const records = (await storeAt(await newLocation())).records<{ text: string }>("bindings");
    const texts = [
      "",
      "a\0b",
      "a\0c",
      "\ud800",
      "\udfff",
      "\\u0000",
      '"\\',
      "한글😀",
      "007",
      "7",
      "\n",
      "'; --",
      "A",
      "a",
    ];
    await Promise.all(texts.map((text) => records.put(text, text, { text })));
    expect(await contentsOf(records)).toEqual(new Map(texts.map((text) => [`${text}/${text}`, { text }])));
  });

  test("very long keys are kept whole and apart", async () => {
    const records = (await storeAt(await newLocation())).records<number>("bindings");
    const long = randomBytes(50_000).toString("hex");
    await Promise.all([1, 2, 3].map((number) => records.put("ann", `${long}${number}`, number)));
    await records.put("ann", `${long}1`, 10);
    await records.delete("ann", `${long}2`);
    expect(await contentsOf(records)).toEqual(
      new Map([
        [`ann/${long}1`, 10],
        [`ann/${long}3`, 3],
      ]),
    );
  });

  test("a write that cannot be stored fails alone", async () => {
    const records = (await storeAt(await newLocation())).records<unknown>("bindings");
    const outcomes = await Promise.allSettled([
      records.put(randomBytes(5000).toString("hex"), "desk", 1),
      records.put("ann", "desk", 2n),
      records.put("ann", "desk", undefined),
      records.put("bo", "desk", 4),
    ]);
    expect(outcomes.map(({ status }) => status)).toEqual(["rejected", "rejected", "rejected", "fulfilled"]);
    expect(await records.load()).toEqual([{ address: "bo", key: "desk", record: 4 }]);
  });

  test("writes apply in call order however they fall into commits", async () => {
    const store = await storeAt(await newLocation());
    const records = store.records<number>("subscriptions");
    const model = new Map<string, number>();
    const step = fc.record({
      action: fc.constantFrom("put", "put", "put", "delete", "delete", "yield", "sweep"),
      address: fc.constantFrom("ann", "bo"),
      key: fc.constantFrom("a", "b", "c"),
      value: fc.nat(),
    });
    const property = fc.asyncProperty(fc.array(step, { maxLength: 60, size: "max" }), async (steps) => {
      const writes: Promise<void>[] = [];
      for (const { action, address, key, value } of steps) {
        if (action === "put") {
          writes.push(records.put(address, key, value));
          model.set(`${address}/${key}`, value);
        } else if (action === "delete") {
          writes.push(records.delete(address, key));
          model.delete(`${address}/${key}`);
        } else if (action === "sweep") {
          writes.push(store.removeRecords(address));
          for (const each of ["a", "b", "c"]) model.delete(`${address}/${each}`);
        } else await new Promise(setImmediate);
      }
      expect(await contentsOf(records)).toEqual(model);
      await Promise.all(writes);
    });
    await fc.assert(property, { numRuns: 25 });
  });

  test("a record is stored as it was at the call", async () => {
    const records = (await storeAt(await newLocation())).records<{ cseq: number }>("subscriptions");
    const record = { cseq: 1 };
    const written = records.put("ann", "watch", record);
    record.cseq = 2;
    await written;
    expect((await records.load())[0]?.record).toEqual({ cseq: 1 });
  });

  test("thousands of puts and deletes in one turn all land", async () => {
    const records = (await storeAt(await newLocation())).records<number>("bindings");
    const numbers = Array.from({ length: 5003 }, (_, number) => number);
    await Promise.all(numbers.map((number) => records.put(`user${number}`, "desk", number)));
    await Promise.all(numbers.slice(3).map((number) => records.delete(`user${number}`, "desk")));
    expect(new Set((await contentsOf(records)).values())).toEqual(new Set([0, 1, 2]));
  });

  test("records load whole and once each, however many and however large", async () => {
    const store = await storeAt(await newLocation());
    const [records, others] = [store.records<string>("bindings"), store.records<string>("scripts")];
    const texts = Array.from({ length: 4000 }, (_, number) => `${number}`.repeat(number % 500 === 0 ? 200_000 : 1));
    await Promise.all(texts.flatMap((text, at) => [records.put(`${at}`, "", text), others.put(`${at}`, "", "")]));
    const loaded = await records.load();
    expect(loaded).toHaveLength(texts.length);
    expect(new Map(loaded.map(({ address, record }) => [Number(address), record]))).toEqual(new Map(texts.entries()));
  });

  test("every acknowledged write is there after kill -9", async () => {
    const location = await newLocation();
    const script = join(import.meta.dirname, "endless-writer.ts");
    const writer = spawn(process.execPath, ["--import", "tsx", script, JSON.stringify(location)]);
    onTestFinished(() => void writer.kill("SIGKILL"));
    const acknowledged: number[] = [];
    for await (const line of createInterface(writer.stdout)) {
      if (acknowledged.push(Number(line)) === 300) writer.kill("SIGKILL");
    }

    const kept = await contentsOf((await storeAt(location)).records<number>("bindings"));
    expect(acknowledged.length).toBeGreaterThanOrEqual(300);
    expect(acknowledged.filter((number) => kept.get(`ann/${number}`) !== number)).toEqual([]);
  });

  test("writes reject while the database fails, change nothing, and work again afterwards", async () => {
    const location = await newLocation();
    const records = (await storeAt(location)).records<number>("bindings");
    await records.put("ann", "desk", 1);

    await execute(location, "alter table records rename to elsewhere");
    await expect(records.put("ann", "desk", 2)).rejects.toThrow(/records/);
    await execute(location, "alter table elsewhere rename to records");

    await records.put("bo", "desk", 3);
    expect(await contentsOf(records)).toEqual(new Map(Object.entries({ "ann/desk": 1, "bo/desk": 3 })));
  });

  test("closing finishes the waiting writes and refuses later ones", async () => {
    const location = await newLocation();
    const store = await storeAt(location);
    const waiting = store.records("bindings").put("ann", "desk", 1);
    await Promise.all([store.close(), waiting]);

    await expect(store.records("bindings").put("bo", "desk", 2)).rejects.toThrow("closed");
    expect(await (await storeAt(location)).records("bindings").load()).toHaveLength(1);
  });

  test("stores that open a new database together agree on a secret, and keep it", async () => {
    const location = await newLocation();
    const stores = await Promise.all([1, 2, 3, 4].map(() => storeAt(location)));
    const secrets = await Promise.all(stores.map((store) => store.secret("nonce")));

    const later = await storeAt(location);
    const kept = await later.secret("nonce");
    expect(kept).toHaveLength(32);
    expect(secrets).toEqual([kept, kept, kept, kept]);
    expect(await later.secret("route")).not.toEqual(kept);
  });

  test("data from a newer version is refused", async () => {
    const location = await newLocation();
    await (await storeAt(location)).close();
    await execute(location, FROM_THE_FUTURE);
    await expect(openStore(location)).rejects.toThrow(/newer version of Moim .*9999-later/);
  });
}

function postgresOnly(newLocation: NewLocation, postgres: () => Postgres) {
  test("a crash of PostgreSQL fails writes only until it is back, and loses none", async () => {
    const records = (await storeAt(await newLocation())).records<number>("bindings");
    await records.put("ann", "desk", 1);

    await postgres().crash();
    const [during] = await Promise.allSettled([records.put("bo", "desk", 2)]);
    await postgres().start();
    await records.put("cy", "desk", 3);

    expect(during.status).toBe("rejected");
    expect(await contentsOf(records)).toEqual(new Map(Object.entries({ "ann/desk": 1, "cy/desk": 3 })));
  });

  test("a server whose place was taken while it was cut off writes no more", async () => {
    const location = await newLocation();
    const store = await storeAt(location);
    onTestFinished(await store.commands.follow(async () => undefined));
    const usurper = new pg.Client(location.database);
    await usurper.connect();
    onTestFinished(() => usurper.end());
    await usurper.query(`select pg_terminate_backend(pid), pg_advisory_lock(objid::bigint) from pg_locks
      where locktype = 'advisory' and database = (select oid from pg_database where datname = current_database())`);

    const write = () => store.records("bindings").put("ann", "desk", 1).catch(String);
    await expect.poll(write, { timeout: 20_000 }).toMatch("another Moim server took over");
  });

  test("no data folder is made", async () => {
    const location = await newLocation();
    await (await storeAt(location)).secret("nonce");
    expect(existsSync(location.data)).toBe(false);
  });

  test("a database that cannot hold all of Unicode is refused", async () => {
    const database = await postgres().createDatabase("template template0 encoding 'LATIN1'");
    await expect(openStore({ data: "", database })).rejects.toThrow("its encoding is LATIN1");
  });

  test("a failure to connect names the cause and not the password", async () => {
    const database = (await postgres().createDatabase()).replace("moim@/moim_", "moim:hunter2@/absent_");
    await expect(openStore({ data: "", database })).rejects.toThrow(
      /^Cannot open the PostgreSQL database: database "absent_\d+" does not exist\.$/,
    );
  });
}

onBothEngines(everyEngine, postgresOnly);

describe("the embedded database's files", () => {
  const modeOf = async (path: string) => (await stat(path)).mode & 0o777;

  test("are private to their owner", async () => {
    const location = await embeddedLocation();
    const store = await storeAt(location);
    await store.records("bindings").put("ann", "desk", 1);
    onTestFinished(await store.commands.follow(async () => undefined));

    const files = (await readdir(location.data)).sort();
    expect(files).toEqual(["moim.db", "moim.db-shm", "moim.db-wal", "moim.sock"]);
    for (const file of files) expect(await modeOf(join(location.data, file))).toBe(0o600);
    expect(await modeOf(location.data)).toBe(0o700);
  });

  test("are made private again after a careless copy", async () => {
    const location = await embeddedLocation();
    await (await storeAt(location)).close();
    await chmod(join(location.data, "moim.db"), 0o644);
    await storeAt(location);
    expect(await modeOf(join(location.data, "moim.db"))).toBe(0o600);
  });

  test("are untouched when a newer version wrote them", async () => {
    const location = await embeddedLocation();
    await (await storeAt(location)).close();
    await execute(location, `${FROM_THE_FUTURE}; pragma journal_mode = delete`);
    const before = await readFile(join(location.data, "moim.db"));

    await expect(openStore(location)).rejects.toThrow("newer version");
    expect((await readFile(join(location.data, "moim.db"))).equals(before)).toBe(true);
  });

  test("are untouched when a newer version crashed on them, log and all", async () => {
    const location = await embeddedLocation();
    await (await storeAt(location)).close();
    const crash = `new (require("libsql"))(process.argv[1]).exec(process.argv[2]); process.kill(process.pid, 9)`;
    spawnSync(process.execPath, ["-e", crash, join(location.data, "moim.db"), FROM_THE_FUTURE]);
    const files = () =>
      Promise.all(["moim.db", "moim.db-wal"].map((name) => readFile(join(location.data, name), "hex")));
    const before = await files();

    await expect(openStore(location)).rejects.toThrow("newer version");
    expect(await files()).toEqual(before);
  });

  test("take a write once another process has finished its own", async () => {
    const location = await embeddedLocation();
    const store = await storeAt(location);
    const other = new Libsql(join(location.data, "moim.db"));
    onTestFinished(() => void other.close());
    other.exec("begin immediate");
    let stored = false;
    const written = store
      .records("bindings")
      .put("ann", "desk", 1)
      .then(() => (stored = true));
    await new Promise(setImmediate);
    await new Promise(setImmediate);
    // The store's thread answers this after it has found the database locked.
    await store.facts.fact("realm");
    expect(stored).toBe(false);
    other.exec("commit");
    await written;
    expect(await store.records("bindings").load()).toHaveLength(1);
  });

  test("are named when they are not a database", async () => {
    const { data } = await embeddedLocation();
    await mkdir(data);
    await writeFile(join(data, "moim.db"), "a shopping list\n".repeat(100));
    await expect(openStore({ data })).rejects.toThrow(`Cannot open the data in ${data}: file is not a database.`);
  });
});
