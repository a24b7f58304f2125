import {
  Headers,
  joinMultipart,
  MULTIPART_RELATED,
  RLMI_TYPE,
  writeRlmi,
  type Instance,
  type Part,
  type Resource,
  type Rlmi,
} from "../sip/index.ts";
import { escapedSize } from "./size.ts";

/** What the bodies of one list subscription share. */
export interface ListFormat {
  /** Random, so that no member can put it in a note. */
  readonly boundary: string;
  /** Of the members' documents. */
  readonly contentType: string;
  /** linphone finds a part only by a Content-Id that is spelled so and has no angle brackets. */
  readonly bareIds: boolean;
}

/** Generous sizes of the markup around what varies. */
const ENVELOPE = 600;
const RESOURCE = 20;
const INSTANCE = 130;
const PART = 160;

/** A member has one notifier, so one instance. */
const ID = "1";

function contentId({ boundary }: ListFormat, name: string): string {
  return `${name}@${boundary}`;
}

export function contentTypeOf(format: ListFormat): string {
  const start = contentId(format, "list");
  return `${MULTIPART_RELATED};type="${RLMI_TYPE}";start="<${start}>";boundary=${format.boundary}`;
}

/** The body of one NOTIFY of a list (RFC 4662 §5), filled until it has no more room. */
export class ListBody {
  readonly #format: ListFormat;
  readonly #list: Omit<Rlmi, "resources">;
  readonly #resources = new Map<string, Resource>();
  readonly #parts: Part[] = [];
  #room: number;

  constructor(format: ListFormat, list: Omit<Rlmi, "resources">, limit: number) {
    this.#format = format;
    this.#list = list;
    this.#room = limit - ENVELOPE;
  }

  get isEmpty(): boolean {
    return this.#resources.size === 0;
  }

  /** Names a member whose state may have to follow later (§4.5). False if there is no room. */
  announce(uri: string): boolean {
    if (!this.#take(RESOURCE + escapedSize(uri))) return false;
    this.#resources.set(uri, { uri, instances: [] });
    return true;
  }

  /** Gives a member's document, or why there is none. False if there is no room. */
  tell(uri: string, name: string | undefined, state: Buffer | "pending" | "rejected" | "noresource"): boolean {
    const entry = (this.#resources.has(uri) ? 0 : RESOURCE + escapedSize(uri)) + INSTANCE + escapedSize(name);
    if (!this.#take(typeof state === "string" ? entry : entry + PART + state.length)) return false;
    this.#resources.set(uri, { uri, name, instances: [this.#instanceOf(state)] });
    return true;
  }

  toBuffer(): Buffer {
    const rlmi = Buffer.from(writeRlmi({ ...this.#list, resources: [...this.#resources.values()] }));
    const root = this.#part(contentId(this.#format, "list"), RLMI_TYPE, rlmi);
    return joinMultipart([root, ...this.#parts], this.#format.boundary);
  }

  /** The first always fits, or the list would stall on it. */
  #take(size: number): boolean {
    if (size > this.#room && !this.isEmpty) return false;
    this.#room -= size;
    return true;
  }

  #instanceOf(state: Buffer | string): Instance {
    if (state === "pending") return { id: ID, state };
    if (typeof state === "string") return { id: ID, state: "terminated", reason: state };
    const cid = contentId(this.#format, `${this.#list.version}.${this.#parts.length}`);
    this.#parts.push(this.#part(cid, this.#format.contentType, state));
    return { id: ID, state: "active", cid };
  }

  #part(id: string, type: string, body: Buffer): Part {
    const headers = new Headers().add("Content-Transfer-Encoding", "binary");
    if (this.#format.bareIds) headers.add("Content-Id", id);
    else headers.add("Content-ID", `<${id}>`);
    return { headers: headers.add("Content-Type", type), body };
  }
}
