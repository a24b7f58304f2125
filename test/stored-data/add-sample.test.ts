// Writes a sample of what this build stores. It is kept in samples/ only if MOIM_NEW_SAMPLE gives it a name.
import { X509Certificate } from "node:crypto";
import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { backUp } from "../../server/store/backup/index.ts";
import { generatedIdentity } from "../../server/web/certificate.ts";
import { embeddedLocation, scratchFolder, storeAt } from "../server/store/engines.ts";
import { DOMAIN } from "../support/virtual/office.ts";
import { dump, kindsIn } from "./database.ts";
import type { FarEnds } from "./far-ends.ts";
import { readInstallation, StoredOffice } from "./stored-office.ts";
import { addAccounts, leaveOrders, play } from "./story.ts";

test("this build can write a sample with every kind of record that it stores", async () => {
  const location = await embeddedLocation();
  const store = await storeAt(location);
  await addAccounts(store);
  const installation = await readInstallation(store, []);
  await installation.directory.ensureAdmin();
  const place = await new StoredOffice(installation).start();
  const told = await play(place);

  const rows = [...place.store.rows.values()];
  await Promise.all(
    rows.map(({ kind, address, key, json }) => store.records(kind).put(address, key, JSON.parse(json))),
  );
  await leaveOrders(store);
  const { cert } = await generatedIdentity(store.facts, [DOMAIN], place.clock.now());
  const farEnds: FarEnds = { ...told, certificate: new X509Certificate(cert).fingerprint256 };
  await store.close();
  expect([place.complaints, kindsIn(location.data).toSorted()]).toEqual([[], place.storedKinds]);

  const name = process.env.MOIM_NEW_SAMPLE;
  const folder = name ? join(import.meta.dirname, "samples", name) : join(await scratchFolder(), "sample");
  // This fails if the sample exists.
  await mkdir(folder);
  await writeFile(join(folder, "database.sql"), dump(location.data));
  await writeFile(join(folder, "far-ends.json"), `${JSON.stringify(farEnds, undefined, 2)}\n`);
  vi.setSystemTime(place.clock.now());
  onTestFinished(() => void vi.useRealTimers());
  await backUp(location, (text) => writeFile(join(folder, "backup.jsonl"), text));
});
