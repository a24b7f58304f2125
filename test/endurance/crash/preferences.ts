// What a user keeps through the HTTP API.
import { passwordOf } from "../../support/server-process.ts";
import { api } from "../client/api.ts";
import { script } from "../client/documents.ts";
import type { Ports } from "../client/link.ts";
import { Exchange, type Phone } from "../client/phone.ts";
import { insist, momentSince, type Actor, type Stage } from "./actor.ts";

type Person = { readonly name: string; readonly handling?: string };

/** None of these ends a subscription. */
const DEFAULTS = ["allow", "polite-block", "confirm"];

/** `bystanders` watch nobody, so any rule may be set for them. */
export async function preferences(
  { ledger, random }: Stage,
  ports: Ports,
  phone: Phone,
  bystanders: readonly string[],
): Promise<Actor> {
  const { user } = phone;
  const signIn = () => api(ports, "", "POST", "/session", { username: user, password: passwordOf(user) });
  const { token } = (await insist("A sign-in", signIn)).json;
  const ask = (method: string, path: string, body?: unknown) => () => api(ports, token, method, path, body);
  const setDefault = (handling: string) =>
    ledger.change(`privacy ${user}`, handling, ask("PATCH", "/privacy", { default: handling }));
  await setDefault("allow");
  let mark = 0;
  /** The other sign-ins that have not been found gone, and the one of them that is open. */
  let tokens: string[] = [];
  let open: string | undefined;
  const keyOf = (other: string) => `sign-ins ${user} ${other.slice(0, 16)}`;

  const changes: (() => Promise<unknown>)[] = [
    () => setDefault(random.pick(DEFAULTS)),
    () => {
      const [name, handling] = [random.pick(bystanders), random.pick([...DEFAULTS, "block", undefined, undefined])];
      const path = `/privacy/watchers/${name}`;
      return ledger.change(
        `rules ${user} ${name}`,
        handling,
        handling ? ask("PUT", path, { handling }) : ask("DELETE", path),
      );
    },
    () => {
      const [name, adds] = [random.pick(bystanders), random.oneIn(2)];
      return ledger.change(
        `buddies ${user} ${name}`,
        adds ? "listed" : undefined,
        ask(adds ? "PUT" : "DELETE", `/buddies/${name}`),
      );
    },
    () => {
      const name = random.oneIn(4) ? undefined : `mark${++mark}`;
      const fields = {
        Contact: undefined,
        "Content-Type": name && "application/cpl+xml",
        "Content-Disposition": `script;action=${name ? "store" : "remove"}`,
      };
      const overSip = () => new Exchange(phone, user).send("REGISTER", fields, name && script(name));
      const overHttp = name ? ask("PUT", "/script", { script: script(name) }) : ask("DELETE", "/script");
      return ledger.change<{ status: number; ok: boolean }>(
        `scripts ${user}`,
        name,
        random.oneIn(2) ? overSip : overHttp,
      );
    },
    async () => {
      const old = open;
      open = undefined;
      if (old) return ledger.change(keyOf(old), undefined, () => api(ports, old, "DELETE", "/session"));
      const answer = await signIn();
      if (!answer?.ok) return undefined;
      tokens.push((open = answer.json.token as string));
      return ledger.change(keyOf(open), "open", () => Promise.resolve(answer));
    },
  ];

  async function read(path: string) {
    const { ok, status, json } = await insist(path, ask("GET", path));
    if (!ok) throw new Error(`GET ${path} as ${user} got ${status}`);
    return json;
  }

  return {
    step: () => random.pick(changes)(),
    async verify(outage) {
      const moment = momentSince(Date.now(), outage);
      const byName = (people: Person[]) => new Map(people.map(({ name, handling }) => [name, handling ?? "listed"]));
      const privacy = await read("/privacy");
      ledger.observe(`privacy ${user}`, privacy.default, moment);
      ledger.observeAll(`rules ${user} `, byName(privacy.watchers), moment);
      ledger.observeAll(`buddies ${user} `, byName((await read("/buddies")).buddies), moment);
      ledger.observe(`scripts ${user}`, /mark\d+/.exec((await read("/script")).script ?? "")?.[0], moment);
      open = undefined;
      for (const other of tokens) {
        const { ok } = await insist("/session", () => api(ports, other, "GET", "/session"));
        ledger.observe(keyOf(other), ok ? "open" : undefined, moment);
        if (ok) open = other;
      }
      tokens = open ? [open] : [];
    },
  };
}
