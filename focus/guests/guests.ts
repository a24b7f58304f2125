import { committed, digestHash, NOT_STORED, randomToken, Refusal, sameSecret } from "../../sip/index.ts";
import type { DigestAlgorithm, RecordStore, Timer } from "../../sip/index.ts";
import type { FocusContext } from "../context.ts";
import type { Person } from "../person.ts";

/** A guest link as it is stored, under its room. The token itself is not. */
export interface LinkRecord {
  readonly hash: string;
  readonly maker: string;
  readonly makerKey: string;
  /** An owner made it, so it outlasts the meeting. */
  readonly lasting: boolean;
  readonly label?: string | undefined;
  readonly createdAt: number;
  readonly expiresAt: number;
}

export interface GuestLink extends LinkRecord {
  readonly id: string;
  readonly room: string;
}

/** One guest's credentials, stored under the room with the username as key. */
interface PassRecord {
  readonly link: string;
  readonly name: string;
  readonly hashes: Readonly<Record<DigestAlgorithm, string>>;
}

interface Issued {
  readonly link: GuestLink;
  /** By username, the oldest first. */
  readonly passes: Map<string, PassRecord>;
  readonly expiry: Timer;
}

/** What the links need to know of rooms. */
export interface GuestRooms {
  /** The room is still there, and so is the right under which the link was made. */
  backs(link: GuestLink): boolean;
  /** A moderator has let them in to the meeting that is going on. */
  hasAdmitted(room: string, username: string): boolean;
  isCalling(room: string, username: string): boolean;
  expel(room: string, username: string, cause: string): void;
}

/** No account's name can hold a tilde. */
const PREFIX = "guest~";
const ID_BYTES = 8;
const MOST_LINKS_PER_ROOM = 50;
const ERASE_RETRY = 5000;

export function isGuest(username: string): boolean {
  return username.startsWith(PREFIX);
}

/** Guest links, and the SIP credentials that they have been exchanged for. */
export class Guests {
  readonly #context: FocusContext;
  readonly #rooms: GuestRooms;
  readonly #links: RecordStore<LinkRecord>;
  readonly #passes: RecordStore<PassRecord>;
  readonly #byId = new Map<string, Issued>();
  readonly #byUsername = new Map<string, Issued>();

  constructor(context: FocusContext, rooms: GuestRooms) {
    this.#context = context;
    this.#rooms = rooms;
    this.#links = context.records("guest-links");
    this.#passes = context.records("guests");
  }

  async restore(): Promise<void> {
    for (const { address: room, key: id, record } of await this.#links.load()) this.#add({ ...record, id, room });
    for (const { address: room, key: username, record } of await this.#passes.load()) {
      const issued = this.#byId.get(record.link);
      if (issued === undefined) void committed(this.#passes.delete(room, username));
      else this.#addPass(issued, username, record);
    }
    this.review();
  }

  /** Those that have not expired, the oldest first. */
  linksTo(room: string): GuestLink[] {
    const links = [...this.#byId.values()].map(({ link }) => link);
    return links
      .filter((link) => link.room === room && !this.#hasExpired(link))
      .sort((a, b) => a.createdAt - b.createdAt);
  }

  /** `lifetime` is in milliseconds. */
  async makeLink(
    room: string,
    maker: Person,
    { lifetime, ...terms }: Pick<LinkRecord, "label" | "lasting"> & { lifetime: number },
  ): Promise<{ link: GuestLink; token: string } | Refusal> {
    if (this.linksTo(room).length >= MOST_LINKS_PER_ROOM) {
      return new Refusal(403, `A room may have at most ${MOST_LINKS_PER_ROOM} guest links`);
    }
    const id = randomToken(ID_BYTES);
    const token = id + randomToken(16);
    const createdAt = this.#context.dialogs.endpoint.clock.now();
    const hash = digestHash("SHA-256", token);
    const record = {
      ...terms,
      hash,
      maker: maker.name,
      makerKey: maker.key,
      createdAt,
      expiresAt: createdAt + lifetime,
    };
    // It is counted from now on, and nobody has its token until it is stored.
    const issued = this.#add({ ...record, id, room });
    if (await committed(this.#links.put(room, id, record))) return { link: issued.link, token };
    this.#drop(issued, "");
    void committed(this.#links.delete(room, id));
    return NOT_STORED;
  }

  /** Ends the link and puts its guests out. If that cannot be stored nothing changes, so it can be asked again. */
  async revoke(room: string, id: string): Promise<Refusal | undefined> {
    if (!(await committed(this.#links.delete(room, id)))) return NOT_STORED;
    const issued = this.#byId.get(id);
    if (issued?.link.room === room) this.#drop(issued, "The guest link was revoked");
    return undefined;
  }

  linkFor(token: string): GuestLink | undefined {
    const link = this.#byId.get(token.slice(0, 2 * ID_BYTES))?.link;
    if (link === undefined || this.#hasExpired(link)) return undefined;
    return sameSecret(digestHash("SHA-256", token), link.hash) ? link : undefined;
  }

  async issuePass({ id, room }: GuestLink, name: string): Promise<{ username: string; password: string } | Refusal> {
    const issued = this.#byId.get(id);
    if (issued === undefined) return new Refusal(404);
    if (issued.passes.size >= this.#context.maxParticipants) {
      const unused = [...issued.passes.keys()].find((username) => !this.#rooms.isCalling(room, username));
      if (unused === undefined) return new Refusal(403, "Too many guests are using this link");
      this.#endPass(issued, unused, "");
    }
    const username = PREFIX + randomToken(ID_BYTES);
    const password = randomToken(16);
    const secret = `${username}:${this.#context.realm()}:${password}`;
    const hashes = { MD5: digestHash("MD5", secret), "SHA-256": digestHash("SHA-256", secret) };
    const record = { link: id, name, hashes };
    this.#addPass(issued, username, record);
    if (!(await committed(this.#passes.put(room, username, record)))) {
      this.#endPass(issued, username, "");
      return NOT_STORED;
    }
    return issued.passes.has(username) ? { username, password } : new Refusal(404);
  }

  /** For digest authentication. */
  hashOf(username: string, algorithm: DigestAlgorithm): string | undefined {
    return this.#byUsername.get(username)?.passes.get(username)?.hashes[algorithm];
  }

  has(username: string): boolean {
    return this.#byUsername.has(username);
  }

  /** Nothing unless their link is to this room. */
  personIn(room: string, username: string): Person | undefined {
    const issued = this.#byUsername.get(username);
    const pass = issued?.passes.get(username);
    if (issued?.link.room !== room || pass === undefined) return undefined;
    const entity = this.#context.domain.uriOf(username);
    // Phones show nothing but this text, in the roster and in chat. It leads, where no long name can push it out.
    const displayText = `(Guest) ${pass.name}`;
    return { kind: "guest", name: username, key: username, entity, displayText, host: issued.link.maker };
  }

  /** Ends what has lost its footing, in one room or in all. */
  review(room?: string): void {
    for (const issued of this.#byId.values()) if (room === undefined || issued.link.room === room) this.#review(issued);
  }

  /** Guests who were let in before their link expired may see the meeting out. */
  #review(issued: Issued): void {
    const { link, passes } = issued;
    if (!this.#rooms.backs(link)) return this.#end(issued, "The guest link is no longer valid");
    if (!this.#hasExpired(link)) return;
    for (const username of passes.keys()) {
      if (!this.#rooms.hasAdmitted(link.room, username)) this.#endPass(issued, username, "The guest link has expired");
    }
    if (passes.size === 0) this.#end(issued, "");
  }

  #hasExpired({ expiresAt }: GuestLink): boolean {
    return expiresAt <= this.#context.dialogs.endpoint.clock.now();
  }

  #add(link: GuestLink): Issued {
    const { clock } = this.#context.dialogs.endpoint;
    // A timer may fire a moment before the wall clock agrees.
    const expiry = clock.after(link.expiresAt - clock.now() + 100, () => this.#review(issued));
    const issued: Issued = { link, passes: new Map(), expiry };
    this.#byId.set(link.id, issued);
    return issued;
  }

  #addPass(issued: Issued, username: string, record: PassRecord): void {
    issued.passes.set(username, record);
    this.#byUsername.set(username, issued);
  }

  #end(issued: Issued, cause: string): void {
    void this.#erase(issued.link);
    this.#drop(issued, cause);
  }

  /** A record that stayed would bring the link back at a start that found its footing restored. */
  async #erase(link: GuestLink): Promise<void> {
    if ((await committed(this.#links.delete(link.room, link.id))) || this.#hasExpired(link)) return;
    this.#context.dialogs.endpoint.clock.after(ERASE_RETRY, () => void this.#erase(link));
  }

  #drop(issued: Issued, cause: string): void {
    issued.expiry.cancel();
    this.#byId.delete(issued.link.id);
    for (const username of issued.passes.keys()) this.#endPass(issued, username, cause);
  }

  #endPass({ link, passes }: Issued, username: string, cause: string): void {
    passes.delete(username);
    this.#byUsername.delete(username);
    void committed(this.#passes.delete(link.room, username));
    this.#rooms.expel(link.room, username, cause);
  }
}
