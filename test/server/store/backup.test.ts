import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { Administration } from "../../../server/accounts/index.ts";
import { backUp, loadBackup } from "../../../server/store/backup/index.ts";
import type { StoreLocation } from "../../../server/store/index.ts";
import { cutOff } from "../../focus/meeting.ts";
import { connect, scene } from "../../proxy/anchor/scene.ts";
import { audioSdp } from "../../support/virtual/call.ts";
import { embeddedLocation, execute, onBothEngines, storeAt } from "./engines.ts";

const ODD_TEXT = 'a\0"\\\n\r\u2028\ud800한글😀';

async function backupOf(location: StoreLocation, meanwhile = async () => {}) {
  let text = "";
  await backUp(location, async (pieces) => {
    for await (const piece of pieces) {
      text += piece;
      await meanwhile();
    }
  });
  return text;
}

const load = (file: string | Buffer) => loadBackup(Readable.from([Buffer.from(file)]));

async function restore(file: string, location: StoreLocation, replace = false) {
  const loaded = await load(file);
  onTestFinished(() => loaded.close());
  await loaded.restoreTo(location, { replace });
}

/** All but the header's time and the checksum, in an order that no engine decides. */
const rowsIn = (file: string) => file.split("\n").slice(1, -2).sort();

/** As if it had been written so. */
function edited(file: string, edit: (text: string) => string) {
  const text = edit(file.replace(/\{"sha256.*\n$/, ""));
  return `${text}${JSON.stringify({ sha256: createHash("sha256").update(text).digest("hex") })}\n`;
}

async function inhabited(location: StoreLocation, records = 3) {
  const store = await storeAt(location);
  const administration = new Administration(store, {});
  await administration.addUsers(["ann", "bo"].map((name) => ({ name, password: "007", displayName: "김 Lee" })));
  await administration.addRoom({ name: "standup", pin: "0042" });
  await administration.remove("user", "bo");
  await store.secret("nonce");
  await store.orders().place("ann", { script: ODD_TEXT });
  await store.records("not-invented-yet").put("ann", ODD_TEXT.repeat(100), ODD_TEXT);
  await Promise.all(Array.from({ length: records }, (_, n) => store.records("bindings").put("ann", `${n}`, n)));
  return store;
}

onBothEngines((newLocation) => {
  test("an embedded installation moves here whole, and back", async () => {
    const [origin, here, back] = [await embeddedLocation(), await newLocation(), await embeddedLocation()];
    const secret = await (await inhabited(origin, 1100)).secret("nonce");
    const first = await backupOf(origin);
    await restore(first, here);
    await restore(await backupOf(here), back);

    expect(rowsIn(await backupOf(back))).toEqual(rowsIn(first));
    const store = await storeAt(here);
    expect(await store.secret("nonce")).toEqual(secret);
    expect(await store.records("bindings").load()).toHaveLength(1100);
    expect(await store.orders().pending()).toMatchObject([{ user: "ann", order: { script: ODD_TEXT } }]);
    expect(await store.records("not-invented-yet").load()).toEqual([
      { address: "ann", key: ODD_TEXT.repeat(100), record: ODD_TEXT },
    ]);
  });

  test("a backup from before clusters moves here whole", async () => {
    const [file, here] = [await sample(), await newLocation()];
    await restore(
      edited(file, (text) => text.replace(/(?<="migration":")[^"]+/, "0002-orders")),
      here,
    );
    expect(rowsIn(await backupOf(here))).toEqual(rowsIn(file));
  });

  test("a backup is of one moment, and holds up no write", async () => {
    const location = await newLocation();
    const store = await inhabited(location, 600);
    const before = await backupOf(location);
    let writes = 0;
    const during = await backupOf(location, async () => {
      await store.records("bindings").put("ann", "599", `write ${++writes}`);
      await new Administration(store, {}).addRoom({ name: `room${writes}` });
    });
    expect(writes).toBeGreaterThan(10);
    expect(rowsIn(during)).toEqual(rowsIn(before));
  });

  test("data that is there is replaced only when asked, never under a server, and never by half", async () => {
    const [origin, target] = [await embeddedLocation(), await newLocation()];
    await inhabited(origin);
    const file = await backupOf(origin);
    const store = await inhabited(target, 7);
    await execute(target, "create table foreign_table (a text); insert into foreign_table values ('x')");
    const before = rowsIn(await backupOf(target));

    await expect(restore(file, target)).rejects.toThrow("is not empty");
    const stop = await store.commands.follow(async () => undefined);
    await expect(restore(file, target, true)).rejects.toThrow("a server is running");
    await stop();
    await execute(target, "alter table orders rename column json to spoilt");
    await expect(restore(file, target, true)).rejects.toThrow("json");
    await execute(target, "alter table orders rename column spoilt to json");
    expect(rowsIn(await backupOf(target))).toEqual(before);

    await restore(file, target, true);
    expect(rowsIn(await backupOf(target))).toEqual(rowsIn(file));
    await execute(target, "drop table foreign_table");
  });

  test("a newer database is neither backed up nor replaced", async () => {
    const location = await newLocation();
    await (await inhabited(location)).close();
    const file = await backupOf(location);
    await execute(location, "insert into migrations values ('9999-later', '2099')");
    await expect(backupOf(location)).rejects.toThrow("newer version");
    await expect(restore(file, location, true)).rejects.toThrow("newer version");
  });
});

async function sample() {
  const location = await embeddedLocation();
  await inhabited(location);
  return backupOf(location);
}

test("a file that is cut, changed or something else is refused", async () => {
  const file = await sample();
  const bytes = Buffer.from(file);
  const lineEnds = [...file.matchAll(/\n(?!$)/g)].map(({ index }) => file.slice(0, index + 1));
  for (const cut of [...lineEnds, file.slice(0, 5), file.slice(0, 500), file.slice(0, -1)]) {
    await expect(load(cut)).rejects.toThrow("cut short");
  }
  for (let at = 30; at < bytes.length; at += 499) {
    const changed = Buffer.from(bytes);
    changed[at]! ^= 1;
    await expect(load(changed)).rejects.toThrow("damaged");
  }
  await expect(load(file + file)).rejects.toThrow("damaged");
  await expect(load(file.replace(/^\["standup".*\n/m, ""))).rejects.toThrow("checksum");
  await expect(load("")).rejects.toThrow("empty");
  await expect(load(gzipSync(file))).rejects.toThrow("gunzip");
  await expect(load("SQLite format 3\0")).rejects.toThrow("not a file that");
});

test("a newer backup is refused, and an older one is migrated", async () => {
  const file = await sample();
  const at = (migration: string) => (text: string) => text.replace(/(?<="migration":")[^"]+/, migration);
  await expect(load(edited(file, at("9999-later")))).rejects.toThrow(/newer version .*9999-later/);
  await expect(load(edited(file, (text) => text.replace('"version":1', '"version":2')))).rejects.toThrow("format 2");

  const target = await embeddedLocation();
  const older = edited(file, (text) =>
    at("0001-accounts-rooms-and-records")(text).replace(/\{"table":"orders[^]*/, ""),
  );
  await restore(older, target);
  const store = await storeAt(target);
  expect(await store.orders().pending()).toEqual([]);
  expect(await store.entries.findEntry("standup")).toMatchObject({ pin: "0042" });
});

test("subscriptions come back ahead of all that their watchers can have seen, and calls not at all", async () => {
  const origin = await embeddedLocation();
  const store = await storeAt(origin);
  await store.records("subscriptions").put("ann", "a", { version: 1000, dialog: { localSequence: 1007 } });
  await store.records("calls").put("ann", "a", {});
  await store.records("legs").put("standup", "a", { dialog: { localSequence: 3 } });
  await store.records("scripts").put("ann", "a", '"localSequence":');
  const file = await backupOf(origin);
  async function restoredAfter(ms: number) {
    const created = new Date(Date.now() - ms).toISOString();
    const target = await embeddedLocation();
    await restore(
      edited(file, (text) => text.replace(/(?<="created":")[^"]+/, created)),
      target,
    );
    return storeAt(target);
  }

  const restored = await restoredAfter(3_600_000);
  const [watch] = await restored
    .records<{ version: number; dialog: { localSequence: number } }>("subscriptions")
    .load();
  expect(watch!.record.version).toBeGreaterThan(3_600_000);
  expect(watch!.record.dialog.localSequence).toBe(watch!.record.version + 7);
  expect(await restored.records("legs").load()).toEqual([]);
  expect(await restored.records("calls").load()).toEqual([]);
  expect(await restored.records("scripts").load()).toHaveLength(1);
  expect(await (await restoredAfter(2 ** 31)).records("subscriptions").load()).toEqual([]);
});

test("no call, media leg or SRTP key of a running server comes back", async () => {
  const { place, ann, bo, nat, wes } = await scene();
  const crypto = `a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:${Buffer.alloc(30, 1).toString("base64")}`;
  const sdp = audioSdp({ profile: "RTP/SAVP", lines: [crypto] });
  await connect(ann, nat, { sdp }, sdp);
  await ann.call("standup", { sdp });
  await cutOff(place, await bo.call("standup"));
  await ann.refer("standup", wes.user);
  const keys = place.mixer.openStreams.flatMap(({ settings }) => settings?.srtp?.localKey ?? []);
  const origin = await embeddedLocation();
  const store = await storeAt(origin);
  const rows = [...place.store.rows.values()];
  for (const { kind, address, key, json } of rows) await store.records(kind).put(address, key, JSON.parse(json));
  const file = await backupOf(origin);
  const target = await embeddedLocation();
  await restore(file, target);

  const restored = await backupOf(target);
  const kinds = [...new Set(rows.map(({ kind }) => kind))].sort();
  expect(kinds).toEqual(["absentees", "anchors", "bindings", "calls", "participants", "ringing"]);
  expect(kinds.filter((kind) => restored.includes(`"${kind}"`))).toEqual(["bindings"]);
  expect([keys.length, keys.filter((key) => restored.includes(key))]).toEqual([3, []]);
});

test("a mistyped data folder is an error, not an empty backup", async () => {
  const location = await embeddedLocation();
  await expect(backupOf(location)).rejects.toThrow("there is none");
  expect(existsSync(location.data)).toBe(false);
});
