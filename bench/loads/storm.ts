// Phones that all register at once. They have a process of their own, so that their work delays no caller's audio.
import { fork } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { Teardown } from "../teardown.ts";
import { Crowd, type Tally } from "./crowd.ts";
import { usersNamed } from "./phones.ts";

export const STORM_USERS = usersNamed("user", 10_000);
const THIS_FILE = fileURLToPath(import.meta.url);

type Order = [seconds: number, perSecond: number, window: number];

/** What it returns is `Crowd.offer`. */
export async function startStorm(sipPort: number, teardown: Teardown): Promise<(...order: Order) => Promise<Tally>> {
  const child = fork(THIS_FILE, [String(sipPort)]);
  teardown.add(() => child.kill());
  await once(child, "message");
  return async (...order) => {
    child.send(order);
    const [tally] = (await once(child, "message")) as [Tally];
    return tally;
  };
}

if (process.argv[1] === THIS_FILE) {
  const crowd = await Crowd.open(Number(process.argv[2]), STORM_USERS, new Teardown(), "REGISTER");
  process.on("message", (order: Order) => void crowd.offer(...order).then((tally) => process.send?.(tally)));
  process.on("disconnect", () => process.exit()).send?.("ready");
}
