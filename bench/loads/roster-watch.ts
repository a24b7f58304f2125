import { Subscriber } from "../../sip/index.ts";
import type { Phones } from "./phones.ts";

/** A user whose SSRC is known, which is the last that the roster learns of a caller. */
const SETTLED_USER = /<user entity="([^"]+)"(?:(?!<\/user>).)*?<src-id>/gs;

/** One user's subscription to a room's roster. It counts what it is sent, and reads only who is there. */
export class RosterWatch {
  notifies = 0;
  bytes = 0;
  readonly users = new Set<string>();

  constructor(phones: Phones, user: string, room: string) {
    const request = phones.build("SUBSCRIBE", user, room, [
      ["Event", "conference"],
      ["Expires", "3600"],
    ]);
    new Subscriber(phones.dialogs, phones.sendAs(user), request, {
      replied: () => undefined,
      notified: ({ body }) => {
        const text = body.toString("latin1");
        const version = Number(/<conference-info[^>]* version="(\d+)"/.exec(text)?.[1]);
        if (version !== ++this.notifies) phones.fail(`Roster ${this.notifies} to ${user} had version ${version}`);
        this.bytes += body.length;
        // A slice would keep the whole document alive.
        for (const [, entity = ""] of text.matchAll(SETTLED_USER)) this.users.add(Buffer.from(entity).toString());
      },
      ended: (reason) => phones.fail(`The roster subscription of ${user} ended: ${reason}`),
    });
  }
}
