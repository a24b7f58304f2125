import {
  parseSipUri,
  randomToken,
  recipientListOf,
  Refusal,
  type Clock,
  type Domain,
  type Feed,
  type FeedOutlet,
  type Field,
  type ListLimits,
  type ParsedRequest,
  type SetIndex,
  type TerminationReason,
  type Timer,
} from "../sip/index.ts";
import type { MemberWatches } from "./back-ends.ts";
import { contentTypeOf, ListBody, type ListFormat } from "./list-body.ts";
import { bodyLimit } from "./size.ts";
import type { Topic } from "./topic.ts";
import type { Sight, Watch } from "./watches.ts";

/** The user part of the list server's address. */
export const LIST_SERVER = "rls";

export interface ListContext {
  readonly clock: Clock;
  readonly domain: Domain;
  readonly members: MemberWatches;
  readonly limits: ListLimits;
  /** The live list subscriptions, by subscriber. */
  readonly lists: SetIndex<ListFeed>;
  readonly buddiesOf: (user: string) => readonly string[];
  readonly displayNameOf: (name: string) => string | undefined;
}

export interface ListTerms {
  /** The list that came in the SUBSCRIBE (RFC 5367). Without one, it is the subscriber's buddy list. */
  readonly uris?: readonly string[] | undefined;
  readonly isLinphone?: boolean;
}

interface Member extends Watch {
  /** As the subscriber wrote it. */
  readonly uri: string;
  told?: Sight;
  /** Of its last document. It starts from the list's, and so keeps rising over a restart as that does. */
  version?: number;
}

/** For each subscriber. The oldest makes way, as it is likeliest to be left from a device that has gone. */
const MOST_LISTS = 50;
/** How long the first NOTIFY waits for back-end subscriptions. Those that take longer follow in a later one. */
const PATIENCE = 500;
const FIELDS: readonly Field[] = [["Require", "eventlist"]];

/** A subscription to a list (RFC 4662). */
export class ListFeed implements Feed {
  readonly contentType: string;
  readonly spelling: string | undefined;
  readonly fields = FIELDS;
  unfinished = false;
  readonly #context: ListContext;
  readonly #topic: Topic;
  readonly #subscriber: string;
  readonly #uris: readonly string[] | undefined;
  readonly #format: ListFormat;
  /** By URI. */
  readonly #members = new Map<string, Member>();
  /** The members to look at, in turn, by URI. One that is off the list stays here until that has been told. */
  readonly #due = new Map<string, Member>();
  /** The members whose state goes out even if it is unchanged. */
  readonly #owed = new Set<Member>();
  /** The members whose state has yet to come, for as long as the first NOTIFY waits for them. */
  #awaited: { readonly members: Set<Member>; readonly timer: Timer } | undefined;
  #outlet: FeedOutlet | undefined;

  constructor(context: ListContext, topic: Topic, subscriber: string, { uris, isLinphone = false }: ListTerms) {
    this.#context = context;
    this.#topic = topic;
    this.#subscriber = subscriber;
    this.#uris = uris;
    this.#format = { boundary: randomToken(8), contentType: topic.contentType, bareIds: isLinphone };
    // linphone subscribes to `presence`, and then hands a NOTIFY to its list only if it says `Presence`.
    this.spelling = isLinphone && topic.name === "presence" ? "Presence" : undefined;
    this.contentType = contentTypeOf(this.#format);
  }

  get waiting(): boolean {
    return this.#awaited !== undefined;
  }

  opened(outlet: FeedOutlet): void {
    const { lists, clock } = this.#context;
    this.#outlet = outlet;
    const members = new Set(this.#follow(this.#uris ?? this.#buddies()));
    if (members.size > 0) this.#awaited = { members, timer: clock.after(PATIENCE, () => this.#stopWaiting()) };
    if (outlet.isFetch) return;
    const [oldest, ...others] = lists.get(this.#subscriber);
    if (oldest !== undefined && others.length + 1 >= MOST_LISTS) oldest.#outlet?.end("deactivated");
    lists.add(this.#subscriber, this);
  }

  closed(reason: TerminationReason): void {
    this.#context.lists.delete(this.#subscriber, this);
    this.#awaited?.timer.cancel();
    this.#awaited = undefined;
    for (const member of this.#members.values()) this.#context.members.remove(member, reason);
  }

  /** RFC 5367 §5.1 allows no list in a refresh, but linphone repeats its own. */
  refuseRefresh(request: ParsedRequest): Refusal | undefined {
    const list = recipientListOf(request, this.#context.limits);
    if (list === undefined || list instanceof Refusal) return list;
    const same = list.entries.length === this.#uris?.length && list.entries.every(({ uri }) => this.#members.has(uri));
    return same ? undefined : new Refusal(415, "Another list needs a new subscription", [["Accept", ""]]);
  }

  buddiesChanged(): void {
    if (this.#uris !== undefined) return;
    this.#follow(this.#buddies());
    this.#outlet?.flush();
  }

  next(full: boolean, version: number, overUdp = false): Buffer | undefined {
    if (!full && this.#due.size === 0) return undefined;
    const { domain, limits } = this.#context;
    const list = { uri: domain.uriOf(LIST_SERVER), version: version - 1, fullState: full };
    const body = new ListBody(this.#format, list, bodyLimit(limits.maxMessageBytes, overUdp));
    if (full) this.#startOver(body);
    for (const member of this.#due.values()) {
      if (!this.#tell(member, body, list.version)) break;
      this.#due.delete(member.uri);
      this.#owed.delete(member);
    }
    this.unfinished = this.#due.size > 0;
    return full || !body.isEmpty ? body.toBuffer() : undefined;
  }

  #startOver(body: ListBody): void {
    this.#due.clear();
    this.#owed.clear();
    for (const member of this.#members.values()) {
      this.#due.set(member.uri, member);
      this.#owed.add(member);
      body.announce(member.uri);
    }
  }

  /** False if the body has no room for its news. */
  #tell(member: Member, body: ListBody, listVersion: number): boolean {
    const { members, displayNameOf } = this.#context;
    const { uri, resource, told } = member;
    const sight = this.#members.has(uri) ? members.sightOf(member) : "noresource";
    if (sight === undefined || (sight === told && !this.#owed.has(member))) return true;
    // An account may have been made since the list named it.
    if (told === "noresource") members.record(member);
    const version = member.version === undefined ? listVersion : member.version + 1;
    const state =
      typeof sight === "string" ? sight : sight.render(version, typeof told === "string" ? undefined : told);
    if (!body.tell(uri, sight === "noresource" ? undefined : displayNameOf(resource), state)) return false;
    member.told = sight;
    if (typeof sight !== "string") member.version = version;
    return true;
  }

  #buddies(): string[] {
    const { buddiesOf, domain } = this.#context;
    return buddiesOf(this.#subscriber).map((name) => domain.uriOf(name));
  }

  /** Gives the new members whose state has yet to come. */
  #follow(uris: readonly string[]): Member[] {
    const wanted = new Set(uris);
    for (const member of this.#members.values()) if (!wanted.has(member.uri)) this.#drop(member);
    const added = [...wanted].filter((uri) => !this.#members.has(uri)).map((uri) => this.#take(uri));
    return added.filter((member) => !this.#context.members.add(member, this.#outlet?.isFetch === true));
  }

  #take(uri: string): Member {
    const { domain } = this.#context;
    // An address elsewhere gets a name that nobody has.
    const resource = domain.nameIn(parseSipUri(uri.replace(/^pres:/i, "sip:"))) ?? "";
    const member: Member = {
      uri,
      resource,
      topic: this.#topic,
      watcher: this.#subscriber,
      wake: () => this.#wake(member),
    };
    this.#members.set(uri, member);
    this.#due.set(uri, member);
    return member;
  }

  #drop(member: Member): void {
    this.#members.delete(member.uri);
    this.#context.members.remove(member, "withdrawn");
    this.#due.set(member.uri, member);
  }

  #wake(member: Member): void {
    if (this.#uris === undefined && !this.#topic.exists(member.resource)) this.#drop(member);
    // A change that this subscriber may not see must not show in the order of what it does see.
    else if (this.#context.members.sightOf(member) === member.told) return;
    this.#due.set(member.uri, member);
    this.#awaited?.members.delete(member);
    if (this.#awaited?.members.size === 0) this.#stopWaiting();
    else this.#outlet?.flush();
  }

  #stopWaiting(): void {
    this.#awaited?.timer.cancel();
    this.#awaited = undefined;
    this.#outlet?.flush();
  }
}
