import { isIP } from "node:net";
import { failure, success, type Result } from "../result.ts";
import type { SdpAttribute } from "./description.ts";

const MAX_LENGTH = 65_536;
const MAX_STREAMS = 32;
const HOST_NAME = /^[\w.-]{1,253}$/;

export interface Line {
  readonly type: string;
  readonly value: string;
}

/** The session-level lines, or an `m=` line with those under it. */
export type Section = readonly Line[];

export function sectionsOf(text: string): Result<readonly Section[]> {
  if (text.length > MAX_LENGTH) return failure("SDP is longer than 64 KiB");
  let section: Line[] = [];
  const sections = [section];
  for (const [index, raw] of text.split(/\r\n|[\r\n]/).entries()) {
    const line = raw.replaceAll(/\p{Cc}/gu, " ").trim();
    if (line === "") continue;
    if (!/^[a-z]=/.test(line)) return failure(`SDP line ${index + 1} is not of the form x=value`);
    const type = line.charAt(0);
    if (type === "v" && section.length > 0) return failure("SDP has a v= line that is not its first");
    if (type === "m") sections.push((section = []));
    section.push({ type, value: line.slice(2).trim() });
  }
  if (valueIn(sections[0] ?? [], "v") !== "0") return failure("SDP does not begin with v=0");
  if (sections.length > MAX_STREAMS + 1) return failure(`SDP has more than ${MAX_STREAMS} m= lines`);
  return success(sections);
}

export function valueIn(section: Section, type: string): string | undefined {
  return section.find((line) => line.type === type)?.value;
}

export function attributesIn(section: Section): readonly SdpAttribute[] {
  return section
    .filter(({ type }) => type === "a")
    .map(({ value }) => {
      const colon = value.indexOf(":");
      if (colon < 0) return { name: value.toLowerCase() };
      return { name: value.slice(0, colon).trim().toLowerCase(), value: value.slice(colon + 1).trim() };
    });
}

export function isAddress(text: string): boolean {
  return isIP(text) !== 0 || HOST_NAME.test(text);
}

/** The address of a section's `c=` line, without the TTL and count of a multicast group (RFC 4566 §5.7). */
export function addressIn(section: Section): Result<string | undefined> {
  const connection = valueIn(section, "c");
  if (connection === undefined) return success(undefined);
  const address = /^IN\s+IP[46]\s+\[?([^\s/[\]%]+)\]?(?:%[\w.-]+)?(?:\/\d+){0,2}$/i.exec(connection)?.[1] ?? "";
  return isAddress(address) ? success(address) : failure("SDP has a malformed c= line");
}

/** In bits a second. A figure of zero is passed over, since phones write it for "no limit". */
export function bandwidthIn(section: Section): number | undefined {
  const limits = section.flatMap(({ type, value }) => {
    const [, modifier, figure] = (type === "b" && /^(AS|TIAS):([1-9]\d{0,9})$/.exec(value)) || [];
    return figure === undefined ? [] : Number(figure) * (modifier === "AS" ? 1000 : 1);
  });
  return limits.length > 0 ? Math.min(...limits) : undefined;
}
