import { decodeXml, failure, readXml, success, type Result } from "../../sip/index.ts";
import { ActionReader } from "./actions.ts";
import type { Output, Script } from "./script.ts";
import { ScriptFault, Tag } from "./tag.ts";

export interface ScriptOptions {
  /** The charset parameter of the Content-Type. */
  readonly charset?: string | undefined;
  readonly maxDepth?: number | undefined;
}

/** Counted in UTF-8, so that a script that was accepted is accepted again from the store. */
const MAX_BYTES = 131_072;
const MAX_ELEMENTS = 2000;
const TOO_LARGE = `CPL script is larger than ${MAX_BYTES} bytes`;
const DECLARED_ENCODING = /^(\s*<\?xml\s[^>]*?encoding\s*=\s*["'])([^"']*)/;

/** The script as text that reads the same when it is passed back as UTF-8. */
export function scriptText(body: Uint8Array, charset?: string): Result<string> {
  if (body.length > 4 * MAX_BYTES) return failure(TOO_LARGE);
  const decoded = decodeXml(body, charset);
  if (!decoded.ok) return decoded;
  const text = decoded.value.replace(DECLARED_ENCODING, (declaration, before: string, name: string) =>
    name.toLowerCase() === "utf-8" ? declaration : `${before}UTF-8`,
  );
  return Buffer.byteLength(text) > MAX_BYTES ? failure(TOO_LARGE) : success(text);
}

/** Ancillary information, then subactions, then the top-level actions (§3). */
function scriptOf(root: Tag): Script {
  if (root.name !== "cpl") throw root.fault("is not <cpl>, with which a script begins");
  root.allow();
  const reader = new ActionReader();
  const actions = new Map<string, Output>();
  for (const [index, tag] of root.children().entries()) {
    switch (tag.name) {
      case "ancillary":
        if (index > 0) throw tag.fault("must come first, and only once");
        tag.allow();
        tag.requireEmpty();
        break;
      case "subaction":
        if (actions.size > 0) throw tag.fault("must come before <incoming> and <outgoing>");
        reader.defineSubaction(tag);
        break;
      case "incoming":
      case "outgoing":
        if (actions.has(tag.name)) throw tag.fault("appears twice");
        tag.allow();
        actions.set(tag.name, reader.output(tag));
        break;
      default:
        throw tag.fault("may not be inside <cpl>; expected ancillary, subaction, incoming or outgoing");
    }
  }
  return { incoming: actions.get("incoming"), outgoing: actions.get("outgoing") };
}

/** Checks all that can be known before a call. A failure is one line that names the place and the cause. */
export function readScript(body: Uint8Array, options: ScriptOptions = {}): Result<Script> {
  const text = scriptText(body, options.charset);
  if (!text.ok) return text;
  const root = readXml(Buffer.from(text.value), { maxDepth: options.maxDepth, maxElements: MAX_ELEMENTS, lines: true });
  if (!root.ok) return root;
  try {
    return success(scriptOf(new Tag(root.value)));
  } catch (error) {
    if (error instanceof ScriptFault) return failure(error.message);
    throw error;
  }
}
