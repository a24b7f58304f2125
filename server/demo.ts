// `npm run demo`: a throwaway server on free ports, with a sign-in link for each of a few accounts.
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Administration, openDirectory, randomPassword, type NewUser } from "./accounts/index.ts";
import { BuddyLists } from "./accounts/buddy-lists.ts";
import { SignIns } from "./accounts/sign-ins.ts";
import { systemClock } from "../sip/index.ts";
import { defaultSettings, type Settings } from "./config/index.ts";
import { openLog } from "./log.ts";
import { stopSignal } from "./signals.ts";
import { startServer } from "./start.ts";
import { openStore } from "./store/index.ts";

const NAMES = ["ann", "bo", "cy"];

interface DemoUser extends NewUser {
  readonly token: string | undefined;
}

const log = openLog("warn");

/** Accounts that are all each other's buddies, and a standing room. */
async function furnish(settings: Settings): Promise<DemoUser[]> {
  const store = await openStore(settings);
  try {
    const administration = new Administration(store, settings);
    const users = NAMES.map((name) => {
      return { name, displayName: name.charAt(0).toUpperCase() + name.slice(1), password: randomPassword() };
    });
    for (const user of users) await administration.addUser(user);
    await administration.addRoom({ name: "lounge" });

    const buddyLists = new BuddyLists(store.records("buddies"), () => true, NAMES.length);
    for (const name of NAMES) for (const buddy of NAMES) if (buddy !== name) await buddyLists.add(name, buddy);

    const clock = systemClock((err) => log("error", "Internal error", { err }));
    const signIns = new SignIns(await openDirectory(store, settings), store.records("sign-ins"), clock);
    return await Promise.all(
      users.map(async (user) => ({ ...user, token: await signIns.open(user.name, user.password) })),
    );
  } finally {
    await store.close();
  }
}

const stopped = stopSignal();
const data = await mkdtemp(join(tmpdir(), "moim-demo-"));
try {
  const settings = defaultSettings({ data, sipPort: 0, httpPort: 0 });
  const users = await furnish(settings);
  const server = await startServer(settings, await openStore(settings), log);
  const lines = [
    "Open two of these links, each in a tab of its own. Wear headphones, or the tabs will hear each other.",
    ...users.map(
      ({ name, token }) => `  ${name.padEnd(4)} http://${server.address}:${server.httpPort}/#token=${token}`,
    ),
    "",
    `A SIP phone on this machine can sign in too, with the domain ${server.domain}:`,
    ...users.map(({ name, password }) => `  ${name.padEnd(4)} password ${password}`),
    "",
    "Ctrl-C stops the demo and deletes its data.",
  ];
  process.stdout.write(`${lines.join("\n")}\n`);
  await stopped;
  await server.stop("end");
} finally {
  await rm(data, { recursive: true, force: true });
}
