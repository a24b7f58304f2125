import type { ServerProcess } from "../../support/server-process.ts";
import { api } from "../client/api.ts";
import { insist, momentSince, type Actor, type Stage } from "./actor.ts";

const NAMES = ["newcomer0", "newcomer1", "newcomer2"];

/** The command line adds, changes and removes accounts. It is not killed, but its server is, under it. */
export function accounts({ ledger, random }: Stage, server: ServerProcess): Actor {
  let serial = 0;
  /** The passwords that each account has had since the last check, and the one before. */
  const history = new Map(NAMES.map((name) => [name, [] as string[]]));

  const run = (...words: string[]) =>
    server.command("user", ...words).then(
      () => ({ status: 200, ok: true }),
      () => undefined,
    );

  return {
    step() {
      const name = random.pick(NAMES);
      const key = `accounts ${name}`;
      const exists = ledger.valuesOf(key)[0] !== undefined;
      if (exists && random.oneIn(2)) return ledger.change(key, undefined, () => run("remove", name));
      const password = `password${++serial}`;
      history.get(name)!.unshift(password);
      return ledger.change(key, password, () => run(exists ? "passwd" : "add", name, "--password", password));
    },
    async verify(outage) {
      for (const [username, passwords] of history) {
        let working: string | undefined;
        for (const password of passwords) {
          const signIn = () => api(server, "", "POST", "/session", { username, password });
          if (working === undefined && (await insist("A sign-in", signIn)).ok) working = password;
        }
        ledger.observe(`accounts ${username}`, working, momentSince(Date.now(), outage));
        history.set(username, working ? [working] : passwords.slice(0, 2));
      }
    },
  };
}
