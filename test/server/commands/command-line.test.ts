import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import iconv from "iconv-lite";
import { describe, expect, onTestFinished, test } from "vitest";
import { Administration, openDirectory, stampOf } from "../../../server/accounts/index.ts";
import type { StoreLocation } from "../../../server/store/index.ts";
import { embeddedLocation, onBothEngines, scratchFolder, storeAt } from "../store/engines.ts";

const MAIN = join(import.meta.dirname, "../../../dist/server/main.js");

const md5 = (text: string) => createHash("md5").update(text).digest("hex");

function run(args: string[], env: Record<string, string> = {}) {
  return new Promise<{ status: unknown; out: string; err: string }>((resolve) => {
    execFile(process.execPath, [MAIN, ...args], { env }, (error, out, err) =>
      resolve({ status: error === null ? 0 : error.code, out, err }),
    );
  });
}

function commandLineAt({ data, database }: StoreLocation) {
  return (...args: string[]) => run([...args, ...(database ? ["--database", database] : ["--data", data])]);
}

async function withRunningServer(location: StoreLocation) {
  const store = await storeAt(location);
  const directory = await openDirectory(store);
  onTestFinished(() => directory.close());
  await directory.followCommands();
  return { store, directory, moim: commandLineAt(location) };
}

async function fileOf(name: string, contents: string | Buffer): Promise<string> {
  const file = join(await scratchFolder(), name);
  await writeFile(file, contents);
  return file;
}

onBothEngines((newLocation) => {
  test("a room's owners and PIN can be changed, and pass to no later account or room of the same name", async () => {
    const { directory, store, moim } = await withRunningServer(await newLocation());
    const commands = new Administration(store, {});
    const owners = async () => JSON.parse((await moim("room", "list", "--json")).out)[0].owners;
    for (const name of ["ann", "bo"]) await commands.addUser({ name, password: "pw" });
    const [ann, bo] = ["ann", "bo"].map((name) => stampOf(directory.user(name)!));

    await moim("room", "add", "board", "--owner", "Ann", "--pin", "1");
    expect(directory.room("board")).toMatchObject({ owners: [ann], pin: "1" });
    await moim("room", "set", "board", "--owner", "bo", "--owner", "ann");
    expect(directory.room("board")).toMatchObject({ owners: [bo, ann], pin: "1" });
    await moim("room", "set", "board", "--no-pin");
    expect(directory.room("board")).toMatchObject({ owners: [bo, ann], pin: undefined });
    await expect(commands.changeRoom("board", { owners: ["cy"] })).rejects.toThrow('There is no user called "cy".');
    await expect(commands.changeRoom("ann", { pin: "1" })).rejects.toThrow('There is no room called "ann".');

    await commands.remove("user", "ann");
    await commands.addUser({ name: "ann", password: "pw" });
    expect(stampOf(directory.user("ann")!)).not.toBe(ann);
    expect(await owners()).toEqual(["bo"]);
    await commands.remove("room", "board");
    await commands.addRoom({ name: "board", pin: "2" });
    expect(directory.room("board")).toEqual({ name: "board", relay: false, pin: "2" });
  });

  test("each change is in force in a running server when its command returns", async () => {
    const { directory, moim } = await withRunningServer(await newLocation());

    const added = await moim("user", "add", "Ann", "--password", "007", "--name", "Ann Lee", "--admin");
    expect(added).toEqual({ status: 0, out: "Added user ann.\n", err: "" });
    expect(directory.user("ann")).toMatchObject({ displayName: "Ann Lee", admin: true });
    expect(directory.hashOf("ann", "MD5")).toBe(md5("ann:moim:007"));

    const password = /^Password: (\w+)$/m.exec((await moim("user", "passwd", "ann")).out)?.[1];
    expect(directory.hashOf("ann", "MD5")).toBe(md5(`ann:moim:${password}`));

    await moim("room", "add", "standup", "--pin", "0042", "--relay");
    expect(directory.room("standup")).toEqual({ name: "standup", pin: "0042", relay: true });

    await Promise.all([moim("user", "remove", "ann"), moim("room", "remove", "standup")]);
    expect([directory.user("ann"), directory.room("standup")]).toEqual([undefined, undefined]);
  });
});

test("listings show what was added with no server running, by name and without hashes", async () => {
  const moim = commandLineAt(await embeddedLocation());
  await Promise.all([
    moim("user", "add", "bo", "--name", "김보"),
    moim("user", "add", "ann", "--admin"),
    moim("room", "add", "standup", "--pin", "007"),
  ]);

  expect((await moim("user", "list")).out).toBe("NAME  ROLE   DISPLAY NAME\nann   admin\nbo    user   김보\n");
  expect(JSON.parse((await moim("user", "list", "--json")).out)).toEqual([
    { name: "ann", displayName: null, admin: true },
    { name: "bo", displayName: "김보", admin: false },
  ]);
  expect((await moim("room", "list")).out).toBe("NAME     MEDIA  PIN  OWNERS\nstandup  mixed  007\n");
  expect(JSON.parse((await moim("room", "list", "--json")).out)).toEqual([
    { name: "standup", relay: false, pin: "007", owners: [] },
  ]);
});

test("a command takes the data folder and the realm from the configuration file", async () => {
  const location = await embeddedLocation();
  const config = await fileOf("moim.toml", `data = '${location.data}'\ndomain = "sip.example.com"`);
  const { out } = await run(["user", "add", "ann"], { MOIM_CONFIG: config });

  const directory = await openDirectory(await storeAt(location));
  const password = /^Password: (\w+)$/m.exec(out)?.[1];
  expect(directory.hashOf("ann", "MD5")).toBe(md5(`ann:sip.example.com:${password}`));
});

test("stored text cannot steer the terminal", async () => {
  const { store, moim } = await withRunningServer(await embeddedLocation());
  const displayName = "\u001b[2J\u009b\u202eAnn\nroot";
  const credentials = [{ username: "ann", MD5: "", "SHA-256": "" }];
  await store.entries.addEntries([{ kind: "user", name: "ann", admin: false, displayName, credentials }]);

  const escaped = String.raw`\u001b[2J\u009b\u202eAnn`;
  expect((await moim("user", "list")).out).toContain(String.raw`${escaped}\u000aroot`);
  const { out } = await moim("user", "list", "--json");
  expect(out).toContain(escaped);
  expect(JSON.parse(out)[0].displayName).toBe(displayName);
});

test("a random password is still shown when the server fails to confirm the change", async () => {
  const location = await embeddedLocation();
  const store = await storeAt(location);
  onTestFinished(await store.commands.follow(() => Promise.reject(new Error("disk I/O error"))));

  expect(await commandLineAt(location)("user", "add", "ann")).toEqual({
    status: 1,
    out: expect.stringMatching(/^Password: \w+$/m),
    err: "moim: The change is saved, but the running server has not confirmed it: disk I/O error.\n",
  });
});

test.each([
  [["user", "add", "conference"], '"conference" is reserved for the server.'],
  [["user", "add"], "missing required argument 'NAME'"],
  [["user", "remove", "a\nb\u001b"], String.raw`There is no user called "a\u000ab\u001b".`],
  [["room", "add", "standup", "--pni", "1"], "unknown option '--pni' (Did you mean --pin?)"],
  [["serve", "--sip-port", "many"], '--sip-port must be a port number from 0 to 65535, not "many".'],
])("%j fails with one line on standard error", async (args, message) => {
  const moim = commandLineAt(await embeddedLocation());
  expect(await moim(...args)).toEqual({ status: 1, out: "", err: `moim: ${message}\n` });
});

test("help succeeds and shows each setting with its default", async () => {
  expect(await run(["serve", "--help"])).toEqual({
    status: 0,
    out: expect.stringMatching(/--media-ports <FIRST-LAST>[^-]*\(default:\s+10000-19999\)/),
    err: "",
  });
});

describe("user import", () => {
  const sheet = (name: string) => `Staff;;\r\n\r\nName;Username;Password\r\n${name};ann;007\r\n;bo;x\r\n`;

  test.each([
    ["utf-16", "김민준", [], ""],
    ["windows-1252", "Ängel Müller", [], "Read the file as Windows-1252.\n"],
    ["cp949", "김똠이", [], "Read the file as CP949.\n"],
    ["windows-1251", "Анна", ["--encoding", "windows-1251"], ""],
  ])("reads a sheet saved in %s", async (encoding, displayName, flags, note) => {
    const { directory, moim } = await withRunningServer(await embeddedLocation());
    const file = await fileOf("users.csv", iconv.encode(sheet(displayName), encoding));

    expect(await moim("user", "import", file, ...flags)).toEqual({
      status: 0,
      out: `${note}Added 2 users.\n`,
      err: "",
    });
    expect(directory.user("ann")).toMatchObject({ displayName, hashes: { MD5: md5("ann:moim:007") } });
  });

  test.each([
    ["Cyrillic", iconv.encode(sheet("Анна Ким"), "windows-1251"), /line 4: .*--encoding/],
    ["Polish", iconv.encode(sheet("Małgorzata"), "windows-1250"), /line 4: .*--encoding/],
    ["a workbook", Buffer.from("PK\u0003\u0004rest"), /is a workbook or a document, not text\. Save it as CSV/],
  ])("does not guess at %s", async (_, contents, message) => {
    const moim = commandLineAt(await embeddedLocation());
    const result = await moim("user", "import", await fileOf("users.csv", contents));
    expect(result).toMatchObject({ status: 1, err: expect.stringMatching(message) });
  });

  test("adds nobody if any line is wrong, and names each line and cause", async () => {
    const { directory, moim } = await withRunningServer(await embeddedLocation());
    await moim("room", "add", "standup");
    const file = await fileOf("users.csv", "username,password\nann,a\n\nbo,\nANN,b\nstandup,c\n");

    expect((await moim("user", "import", file)).err).toBe(
      `moim: ${file}, line 4: the password is empty; line 5: "ann" is listed more than once; ` +
        'line 6: there is already a room called "standup". Nobody was added.\n',
    );
    expect(directory.user("ann")).toBeUndefined();
  });

  test("shows the progress of a long list, here one pasted with its Markdown fence", async () => {
    const rows = Array.from({ length: 1000 }, (_, number) => `user${number},${"x".repeat(100)}\n`);
    const file = await fileOf("users.csv", ["```csv\nusername,password\n", ...rows, "```\n"].join(""));
    const { out } = await commandLineAt(await embeddedLocation())("user", "import", file);
    expect(out).toMatch(/Checking 1000 users[^]*passwords: 500 of 1000[^]*Storing them\.\.\.\nAdded 1000 users\.\n$/);
  });

  test("changes nothing on a dry run", async () => {
    const moim = commandLineAt(await embeddedLocation());
    const { out } = await moim("user", "import", await fileOf("users.csv", sheet("Ann")), "--dry-run");
    expect(out).toBe("Would add 2 users. Nothing was changed.\n");
    expect(JSON.parse((await moim("user", "list", "--json")).out)).toEqual([]);
  });
});
