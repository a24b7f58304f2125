import { pause, Throttle } from "../../sip/index.ts";
import { Unreachable, type Cores, type Survey } from "../cores.ts";
import type { Invitation } from "../errands/guests.ts";

const TOKEN = /^[\da-f]{48}$/;
/** Of searches in which a token was wrong, whoever sent it. */
const SEARCHES = { burst: 30, interval: 2000 };
const EVERYONE = "";
const MOST_TOKENS = 2000;

interface Search {
  readonly tokens: Set<string>;
  readonly done: Promise<Survey<Invitation[]>>;
}

/**
 * A guest link's token does not name its room, so every core is asked. On a node, the tokens that come meanwhile
 * share the next search, and wrong ones slow the searches down: a right one may wait, but is not turned away.
 */
export class InvitationFinder {
  readonly #cores: Cores;
  readonly #misses: Throttle;
  #next: Search | undefined;
  #idle: Promise<unknown> = Promise.resolve();

  constructor(cores: Cores) {
    this.#cores = cores;
    this.#misses = new Throttle(cores.clock, SEARCHES);
  }

  async find(token: string): Promise<Invitation | undefined> {
    if (!TOKEN.test(token)) return undefined;
    const cores = this.#cores;
    const search = cores.cluster === undefined ? cores.survey("invitations", [token]) : this.#join(token);
    const { outcomes, partial } = await search;
    const found = outcomes.flat().find((invitation) => invitation.token === token);
    if (found === undefined && partial) throw new Unreachable("a partition did not answer");
    return found;
  }

  #join(token: string): Search["done"] {
    const { tokens, done } = (this.#next ??= this.#plan());
    if (tokens.size >= MOST_TOKENS) throw new Unreachable("too many links are being looked for");
    tokens.add(token);
    return done;
  }

  #plan(): Search {
    const tokens = new Set<string>();
    const done = this.#idle.then(async () => {
      const wait = this.#misses.wait(EVERYONE);
      if (wait > 0) await pause(this.#cores.clock, wait);
      this.#next = undefined;
      const survey = await this.#cores.survey("invitations", [...tokens]);
      if (survey.outcomes.flat().length < tokens.size) this.#misses.fail(EVERYONE);
      return survey;
    });
    this.#idle = done.catch(() => undefined);
    return { tokens, done };
  }
}
