import { addressVariable } from "./address-switch.ts";
import { languageVariable } from "./language-switch.ts";
import {
  readLocation,
  readLog,
  readLookup,
  readMail,
  readProxy,
  readRedirect,
  readReject,
  readRemoveLocation,
  type OutputReader,
} from "./operations.ts";
import { priorityVariable } from "./priority-switch.ts";
import type { Node, Operation, Output } from "./script.ts";
import { stringVariable } from "./string-switch.ts";
import { readSwitch } from "./switch.ts";
import { quoted, type Tag } from "./tag.ts";
import { Allowance } from "./time/allowance.ts";
import { timeVariable } from "./time/time-switch.ts";

/** The most nodes that one call can pass. Subactions can chain, so the depth of the XML does not bound it. */
const MAX_PATH = 100;

interface Subaction {
  readonly next: Node | undefined;
  readonly longestPath: number;
}

/** Reads the actions of one script in order, so that a `sub` can only refer backwards (§8). */
export class ActionReader implements OutputReader {
  readonly #subactions = new Map<string, Subaction>();
  readonly #allowance = new Allowance();
  #depth = 0;
  #longestPath = 0;

  defineSubaction(tag: Tag): void {
    tag.allow("id");
    const id = tag.required("id");
    if (this.#subactions.has(id)) throw tag.fault(`repeats the id ${quoted(id)}`);
    this.#longestPath = 0;
    const { next } = this.output(tag);
    this.#subactions.set(id, { next, longestPath: this.#longestPath });
  }

  output(parent: Tag): Output {
    const [tag, second] = parent.children();
    if (second !== undefined) throw second.fault(`is a second node inside <${parent.name}>, which holds only one`);
    if (tag === undefined) return { line: parent.line, next: undefined };
    this.#reach(tag, ++this.#depth);
    const next = { ...this.#operation(tag), line: tag.line };
    this.#depth--;
    return { line: parent.line, next };
  }

  #reach(tag: Tag, length: number): void {
    if (length > MAX_PATH) throw tag.fault(`lets one call pass more than ${MAX_PATH} nodes`);
    this.#longestPath = Math.max(this.#longestPath, length);
  }

  #operation(tag: Tag): Operation {
    switch (tag.name) {
      case "address-switch":
        return readSwitch(tag, addressVariable(tag), this);
      case "string-switch":
        return readSwitch(tag, stringVariable(tag), this);
      case "language-switch":
        return readSwitch(tag, languageVariable(tag), this);
      case "time-switch":
        return readSwitch(tag, timeVariable(tag, this.#allowance), this);
      case "priority-switch":
        return readSwitch(tag, priorityVariable(tag), this);
      case "location":
        return readLocation(tag, this);
      case "lookup":
        return readLookup(tag, this);
      case "remove-location":
        return readRemoveLocation(tag, this);
      case "proxy":
        return readProxy(tag, this);
      case "redirect":
        return readRedirect(tag);
      case "reject":
        return readReject(tag);
      case "mail":
        return readMail(tag, this);
      case "log":
        return readLog(tag, this);
      case "sub":
        return this.#sub(tag);
      default:
        throw tag.fault("is not a CPL node");
    }
  }

  #sub(tag: Tag): Operation {
    tag.allow("ref");
    tag.requireEmpty();
    const ref = tag.required("ref");
    const subaction = this.#subactions.get(ref);
    if (subaction === undefined) throw tag.fault(`refers to ${quoted(ref)}, which is not an earlier subaction`);
    this.#reach(tag, this.#depth + subaction.longestPath);
    return { kind: "sub", ref, next: subaction.next };
  }
}
