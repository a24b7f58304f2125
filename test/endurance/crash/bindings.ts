import { Exchange, type Phone } from "../client/phone.ts";
import { insist, lifetime, LONG, momentSince, type Actor, type Stage } from "./actor.ts";
import { Watch } from "./watch.ts";

const SLOTS = 6;

/** Each REGISTER marks its contact with a parameter, so that a lost refresh shows too. */
export async function bindings({ ledger, random }: Stage, phone: Phone): Promise<Actor> {
  const prefix = `bindings ${phone.user} `;
  const exchange = new Exchange(phone, phone.user);
  const witness = new Watch(ledger, phone, "reg");
  await witness.ask(LONG);
  let mark = 0;

  const marksIn = (text: string, pattern: RegExp) =>
    new Map([...text.matchAll(pattern)].map(([, slot, value]) => [slot!, value!]));

  return {
    step() {
      const slot = `slot${random.below(SLOTS)}`;
      const seconds = random.oneIn(4) ? 0 : lifetime(random);
      const fields = { Contact: `${phone.contact(slot)};mark=${++mark}`, Expires: String(seconds) };
      return ledger.change(
        prefix + slot,
        seconds > 0 ? String(mark) : undefined,
        () => exchange.send("REGISTER", fields),
        seconds,
      );
    },
    killed: () => witness.killed(),
    async verify(outage) {
      for (let slot = 0; slot < SLOTS; slot++) {
        const key = `${prefix}slot${slot}`;
        if (ledger.wasThereAt(key, outage.killedAt) && ledger.hasLapsedBy(key, outage.startedAt))
          ledger.count(key, "lapsed while down");
      }
      await witness.verify(outage);
      const told = witness.notifications.first?.body ?? "";
      const active = /<contact [^>]*state="active"[^>]*>\s*<uri>sip:(\w+)@[^]*?name="mark">(\d+)/g;
      ledger.observeAll(prefix, marksIn(told, active), { from: outage.startedAt, to: Date.now() });

      const asked = Date.now();
      const listed = await insist(prefix, () => exchange.send("REGISTER", { Contact: undefined }));
      const contacts = marksIn(listed.all("contact").join("\n"), /<sip:(\w+)@.*?;mark=(\d+)/g);
      ledger.observeAll(prefix, contacts, momentSince(asked, outage));
    },
  };
}
