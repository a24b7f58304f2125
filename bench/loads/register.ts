import { parseAddress, type Reply } from "../../sip/index.ts";
import type { Load } from "../trial.ts";
import { inTurn, pace } from "./pace.ts";
import type { Phones } from "./phones.ts";

const WINDOW = 500;

function listsBinding({ headers }: Reply, contact: string): boolean {
  const uri = parseAddress(contact)?.uri;
  return headers.list("contact").some((binding) => parseAddress(binding)?.uri === uri);
}

/** The users register in turn, each refreshing its one binding under one Call-ID (RFC 3261 §10.2.4). */
export function registerLoad(phones: Phones, users: readonly string[], perSecond: number): Load {
  const devices = inTurn(users.map((user) => ({ user, sequence: 1 })));

  async function register(): Promise<void> {
    const device = devices.next().value;
    const { user, sequence } = device;
    // The answer to the challenge takes a CSeq too.
    device.sequence += 2;
    const request = phones.build("REGISTER", user, user, [["Expires", "3600"]]);
    request.headers.set("Call-ID", `registration-of-${user}`).set("CSeq", `${sequence} REGISTER`);
    const reply = await phones.request(user, request);
    if (!listsBinding(reply, phones.contactOf(user))) throw new Error(`The 200 to ${user} does not list its binding`);
  }

  return {
    async run(seconds) {
      const count = seconds * perSecond;
      await pace({ count, perSecond, window: Math.min(WINDOW, users.length), signal: phones.signal }, register);
      return { operations: count };
    },
  };
}
