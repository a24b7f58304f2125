import { pidf, PIDF } from "../client/documents.ts";
import { Exchange, type Phone } from "../client/phone.ts";
import { insist, lifetime, LONG, type Actor, type Stage } from "./actor.ts";
import { Watch } from "./watch.ts";

const MOST_KEPT = 3;

/** As last acknowledged. */
interface Publication {
  readonly name: string;
  readonly edition: string;
  readonly etag: string;
  readonly replacedEtag: string | undefined;
}

/** A publication's note names it and its edition, so a watcher's document shows which are there. */
export async function publications({ ledger, random }: Stage, phone: Phone): Promise<Actor> {
  const prefix = `publications ${phone.user} `;
  const exchange = new Exchange(phone, phone.user);
  const witness = new Watch(ledger, phone, "presence");
  await witness.ask(LONG);
  let serial = 0;
  const kept: Publication[] = [];
  let brief: string[] = [];
  /** The one whose change went unanswered. A refresh replaces the ETag and leaves no other trace. */
  let unsure: { readonly publication: Publication; readonly wasRefresh: boolean } | undefined;

  const send = (etag: string | undefined, seconds: number, body = "") =>
    exchange.send(
      "PUBLISH",
      { ...(body ? PIDF : { Event: "presence" }), "SIP-If-Match": etag, Expires: String(seconds) },
      body,
    );

  async function publish(old: Publication | undefined, seconds: number, modifies: boolean) {
    const name = old?.name ?? `p${++serial}`;
    const edition = modifies || old === undefined ? `e${++serial}` : old.edition;
    const body = edition === old?.edition ? "" : pidf(phone.user, `${name}-${edition}`);
    const answer = await ledger.change(
      prefix + name,
      seconds > 0 ? edition : undefined,
      () => send(old?.etag, seconds, body),
      seconds,
    );
    if (!answer)
      unsure = old && seconds % LONG === 0 ? { publication: old, wasRefresh: seconds > 0 && !body } : undefined;
    else if (seconds === LONG) kept.push({ name, edition, etag: answer.get("sip-etag"), replacedEtag: old?.etag });
    else if (seconds > 0) brief.push(prefix + name);
    return answer;
  }

  return {
    step() {
      const takesOld = kept.length >= MOST_KEPT || !random.oneIn(3);
      const [old] = takesOld ? kept.splice(random.below(kept.length || 1), 1) : [];
      return old && random.oneIn(5) ? publish(old, 0, false) : publish(old, lifetime(random), !random.oneIn(3));
    },
    killed: () => witness.killed(),
    async verify(outage) {
      for (const key of brief) {
        if (ledger.wasThereAt(key, outage.killedAt) && ledger.hasLapsedBy(key, outage.startedAt))
          ledger.count(key, "lapsed while down");
      }
      brief = [];
      await witness.verify(outage);
      const notes = (witness.notifications.first?.body ?? "").matchAll(/>(p\d+)-(e\d+)</g);
      const shown = new Map([...notes].map(([, name, edition]) => [name!, edition!]));
      ledger.observeAll(prefix, shown, { from: outage.startedAt, to: Date.now() });

      if (unsure && !unsure.wasRefresh) kept.push(unsure.publication);
      unsure = undefined;
      for (const publication of kept.splice(0).filter(({ name, edition }) => shown.get(name) === edition)) {
        const { name, replacedEtag } = publication;
        if (replacedEtag && (await insist(prefix, () => send(replacedEtag, LONG))).status !== 412) {
          ledger.fault(prefix + name, "an ETag that had been replaced works again");
        }
        if (await publish(publication, LONG, false)) ledger.count("ETags", "checked");
      }
      unsure = undefined;
    },
  };
}
