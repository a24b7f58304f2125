import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { Administration, openDirectory } from "../../../server/accounts/index.ts";
import type { StoreLocation } from "../../../server/store/index.ts";
import { embeddedLocation, onBothEngines, scratchFolder, storeAt, type NewLocation } from "../store/engines.ts";
import type { Postgres } from "../store/postgres.ts";

const md5 = (text: string) => createHash("md5").update(text).digest("hex");
const sha256 = (text: string) => createHash("sha256").update(text).digest("hex");

async function serverAt(location: StoreLocation, domain?: string) {
  const store = await storeAt(location);
  const directory = await openDirectory(store, { domain });
  onTestFinished(() => directory.close());
  const removals: string[] = [];
  directory.onRemoved((kind, name) => removals.push(`${kind} ${name}`));
  return { store, directory, removals };
}

async function commandsAt(location: StoreLocation, domain?: string) {
  return new Administration(await storeAt(location), { domain });
}

async function runningServer(location: StoreLocation) {
  const [server, commands] = await Promise.all([serverAt(location), commandsAt(location)]);
  await server.directory.followCommands();
  return { ...server, commands };
}

function everyEngine(newLocation: NewLocation) {
  test("a user is known in any case, with the digest hashes of the password", async () => {
    const { directory, commands } = await runningServer(await newLocation());
    await commands.addUser({ name: "McAnn", password: "pässword", displayName: " Ann Lee ", admin: true });

    expect(directory.user("MCANN")).toEqual({
      name: "mcann",
      id: expect.any(String),
      displayName: "Ann Lee",
      admin: true,
      hashes: { MD5: md5("mcann:moim:pässword"), "SHA-256": sha256("mcann:moim:pässword") },
    });
    expect(directory.room("mcann")).toBeUndefined();
  });

  test("a phone may spell the name in lower case, capitalised or as created, also after a new password", async () => {
    const { directory, commands } = await runningServer(await newLocation());
    await commands.addUser({ name: "McAnn", password: "old" });
    await commands.setPassword("mcann", "new");

    for (const spelling of ["mcann", "Mcann", "McAnn"]) {
      expect(directory.hashOf(spelling, "MD5")).toBe(md5(`${spelling}:moim:new`));
      expect(directory.hashOf(spelling, "SHA-256")).toBe(sha256(`${spelling}:moim:new`));
    }
    expect(directory.hashOf("mCANN", "MD5")).toBeUndefined();
    expect(directory.hashOf("constructor", "MD5")).toBeUndefined();
  });

  test("the realm is fixed by the first account, whatever the domain becomes", async () => {
    const location = await newLocation();
    const early = await serverAt(location, "early.example");
    await early.directory.followCommands();
    await (await commandsAt(location, "first.example")).addUser({ name: "ann", password: "a" });
    await (await commandsAt(location, "second.example")).addUser({ name: "bo", password: "b" });

    expect(early.directory.realm).toBe("first.example");
    expect(early.directory.hashOf("bo", "MD5")).toBe(md5("bo:first.example:b"));
  });

  test("admin is made on the first start only, and stays removed", async () => {
    const location = await newLocation();
    const { directory, commands } = await runningServer(location);
    await commands.addUser({ name: "ann", password: "a" });

    const password = await directory.ensureAdmin();
    expect(password).toMatch(/^[a-z2-9]{16}$/);
    expect(directory.user("admin")).toMatchObject({ admin: true, hashes: { MD5: md5(`admin:moim:${password}`) } });

    await commands.remove("user", "admin");
    const later = await serverAt(location);
    expect(await later.directory.ensureAdmin()).toBeUndefined();
    expect(later.directory.user("admin")).toBeUndefined();
  });

  test("a first start leaves an existing admin alone", async () => {
    const { directory, commands } = await runningServer(await newLocation());
    await commands.addUser({ name: "admin", password: "mine" });

    expect(await directory.ensureAdmin()).toBeUndefined();
    expect(directory.hashOf("admin", "MD5")).toBe(md5("admin:moim:mine"));
  });

  test("users and rooms share one namespace", async () => {
    const { directory, commands } = await runningServer(await newLocation());
    await commands.addUser({ name: "ann", password: "a" });
    await commands.addRoom({ name: "Standup", pin: "007", relay: true });

    await expect(commands.addRoom({ name: "ANN" })).rejects.toThrow('already a user called "ann"');
    await expect(commands.addUser({ name: "standup", password: "s" })).rejects.toThrow("already a room");
    await expect(commands.remove("user", "standup")).rejects.toThrow('no user called "standup"');
    await expect(commands.setPassword("standup", "s")).rejects.toThrow('no user called "standup"');
    expect(directory.room("STANDUP")).toEqual({ name: "standup", relay: true, pin: "007" });
  });

  test("of two commands that race to add a name, one adds all its users and the other none", async () => {
    const location = await newLocation();
    const [one, other] = await Promise.all([commandsAt(location), commandsAt(location)]);
    const users = (...names: string[]) => names.map((name) => ({ name, password: "p" }));

    const outcomes = await Promise.all([one.addUsers(users("ann", "cy")), other.addUsers(users("bo", "cy"))]);
    expect(outcomes.flat()).toEqual([{ index: 1, cause: 'there is already a user called "cy"' }]);
    expect(await one.list()).toHaveLength(2);
  });

  test("removal tells the server and takes the records under that address, even late ones", async () => {
    const { store, directory, commands, removals } = await runningServer(await newLocation());
    await commands.addUsers(["ann", "bo"].map((name) => ({ name, password: "p" })));
    await commands.addRoom({ name: "standup" });
    const [bindings, subscriptions] = [store.records("bindings"), store.records("subscriptions")];
    await Promise.all([bindings.put("ann", "k", 1), bindings.put("bo", "k", 2), subscriptions.put("standup", "k", 3)]);
    directory.onRemoved((_, name) => void bindings.put(name, "late", 4));

    await commands.remove("user", "Ann");
    await commands.remove("room", "standup");

    expect(removals).toEqual(["user ann", "room standup"]);
    expect([directory.user("ann"), directory.room("standup")]).toEqual([undefined, undefined]);
    expect(await bindings.load()).toEqual([{ address: "bo", key: "k", record: 2 }]);
    expect(await subscriptions.load()).toEqual([]);
  });

  test("removal while the server is stopped takes the records too", async () => {
    const store = await storeAt(await newLocation());
    const commands = new Administration(store, {});
    await commands.addUser({ name: "ann", password: "a" });
    await store.records("publications").put("ann", "etag", "away");
    await commands.remove("user", "ann");
    expect(await store.records("publications").load()).toEqual([]);
  });

  test("a name removed and used again unseen still counts as a removal", async () => {
    const location = await newLocation();
    const commands = await commandsAt(location);
    await commands.addUser({ name: "ann", password: "first" });
    const { directory, removals } = await serverAt(location);
    await commands.remove("user", "ann");
    await commands.addUser({ name: "ann", password: "second" });

    await directory.followCommands();
    expect(removals).toEqual(["user ann"]);
    expect(directory.hashOf("ann", "MD5")).toBe(md5("ann:moim:second"));
  });

  test("commands and a new server work after a server is killed", async () => {
    const location = await newLocation();
    const script = join(import.meta.dirname, "follower.ts");
    const killed = spawn(process.execPath, ["--import", "tsx", script, JSON.stringify(location)]);
    onTestFinished(() => void killed.kill("SIGKILL"));
    await once(killed.stdout, "data");
    killed.kill("SIGKILL");
    await once(killed, "exit");

    await (await commandsAt(location)).addRoom({ name: "before" });
    const { directory, commands } = await runningServer(location);
    await commands.addRoom({ name: "after" });
    expect([directory.room("before")?.name, directory.room("after")?.name]).toEqual(["before", "after"]);
  });
}

function postgresOnly(newLocation: NewLocation, postgres: () => Postgres) {
  test("a second server on the database is refused, and the first goes on", async () => {
    const location = await newLocation();
    const first = await runningServer(location);
    await expect(runningServer(location)).rejects.toThrow("Another Moim server is already using this PostgreSQL");
    await first.commands.addRoom({ name: "standup" });
    expect(first.directory.room("standup")?.name).toBe("standup");
  });

  test("the server follows commands again after PostgreSQL restarts", async () => {
    const store = await storeAt(await newLocation());
    const caughtUp = new EventTarget();
    onTestFinished(await store.commands.follow(async () => void caughtUp.dispatchEvent(new Event("done"))));

    const reconnected = once(caughtUp, "done");
    await postgres().crash();
    await postgres().start();
    await reconnected;

    let told = false;
    caughtUp.addEventListener("done", () => (told = true));
    await store.commands.announce();
    expect(told).toBe(true);
    await expect(store.commands.follow(async () => undefined)).rejects.toThrow("Another Moim server");
  });
}

onBothEngines(everyEngine, postgresOnly);

describe("a data folder", () => {
  test("with a path too long for a socket still carries commands", async () => {
    const data = join(await scratchFolder(), "긴".repeat(40), "a".repeat(200));
    const { directory, commands } = await runningServer({ data });
    await commands.addRoom({ name: "standup" });
    expect(directory.room("standup")?.name).toBe("standup");

    await directory.close();
    expect(await readdir(data)).not.toContain("moim.sock");
  });

  test("refuses a second server and keeps serving the first", async () => {
    const location = await embeddedLocation();
    const { directory, commands } = await runningServer(location);
    const second = await serverAt(location);

    await expect(second.directory.followCommands()).rejects.toThrow("Another Moim server is already using");
    await second.directory.close();
    await commands.addRoom({ name: "standup" });
    expect(directory.room("standup")?.name).toBe("standup");
  });

  test("holds no password", async () => {
    const location = await embeddedLocation();
    const store = await storeAt(location);
    await new Administration(store, {}).addUser({ name: "ann", password: "correct horse" });
    await store.close();

    const files = await readdir(location.data);
    const bytes = Buffer.concat(await Promise.all(files.map((file) => readFile(join(location.data, file)))));
    expect(bytes.includes(md5("ann:moim:correct horse"))).toBe(true);
    expect(bytes.includes("correct horse")).toBe(false);
  });

  test("changed by an interrupted command is noticed without being announced", async () => {
    const location = await embeddedLocation();
    const { directory, commands } = await runningServer(location);
    await commands.addUser({ name: "ann", password: "a" });
    const removed = new Promise((resolve) => directory.onRemoved((_, name) => resolve(name)));

    await (await storeAt(location)).entries.removeEntry("user", "ann");
    expect(await removed).toBe("ann");
  });
});

test("what a SIP URI, a header or a keypad cannot carry is refused", async () => {
  const commands = await commandsAt(await embeddedLocation());
  const names = ["", "ann lee", "ann@example.com", "a;b", "a%41", "a:b", ".", "-x", "안", "\u212aim", "ann\n"];
  const objections = await commands.objectionsTo([
    ...[...names, "x".repeat(65), "Conference", "rls"].map((name) => ({ name, password: "p" })),
    { name: "bo", password: "" },
    { name: "cy", password: "p", displayName: "Cy\r\nVia: x" },
  ]);
  expect(objections).toHaveLength(names.length + 5);
  expect(await commands.objectionsTo(["007", "+15550100", "a.b_c-d"].map((name) => ({ name, password: "p" })))).toEqual(
    [],
  );
  for (const pin of ["", "12a", "1 2", "١٢"]) {
    await expect(commands.addRoom({ name: "standup", pin })).rejects.toThrow("A PIN is 1 to 32 digits.");
  }
});
