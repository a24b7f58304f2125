import type { CplCall } from "./host.ts";
import type { OutputReader } from "./operations.ts";
import type { Case, SwitchNode } from "./script.ts";
import type { Tag } from "./tag.ts";

export interface Condition<T> {
  readonly label: string;
  readonly holds: (value: T) => boolean;
}

/** What sets one kind of switch apart: the thing it looks at, and how its outputs test that. */
export interface Variable<T> {
  /** Such as "the subject". */
  readonly name: string;
  /** The tag of its outputs. */
  readonly output: string;
  /** Undefined when the call does not have it. */
  readonly of: (call: CplCall) => T | undefined;
  /** A second value, which the outputs match as they do the first. */
  readonly alsoOf?: (call: CplCall) => T | undefined;
  readonly show: (value: T) => string;
  readonly condition: (output: Tag) => Condition<T>;
}

/** The first output that matches is taken (§4). */
export function readSwitch<T>(tag: Tag, variable: Variable<T>, reader: OutputReader): SwitchNode {
  const conditions: (Case & Condition<T>)[] = [];
  const special = new Map<string, Case>();
  for (const child of tag.children()) {
    if (special.has("otherwise")) throw child.fault("comes after <otherwise>, which must be last");
    if (child.name === variable.output) {
      conditions.push({ ...variable.condition(child), ...reader.output(child) });
    } else if (child.name === "not-present" || child.name === "otherwise") {
      if (special.has(child.name)) throw child.fault("appears twice");
      child.allow();
      special.set(child.name, { label: child.name, ...reader.output(child) });
    } else {
      throw child.fault(`is not an output of <${tag.name}>; expected ${variable.output}, not-present or otherwise`);
    }
  }
  return {
    kind: "switch",
    decide: (call) => {
      const values = [variable.of(call), variable.alsoOf?.(call)].filter((value) => value !== undefined);
      const absent = values.length === 0;
      const matched = absent ? special.get("not-present") : conditions.find(({ holds }) => values.some(holds));
      return {
        finding: `${variable.name} is ${absent ? "absent" : values.map(variable.show).join(" and ")}`,
        taken: matched ?? special.get("otherwise"),
      };
    },
  };
}
