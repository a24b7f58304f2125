// Reads location modifiers (§5), signalling operations (§6) and the others (§7).
import { addressOfUri } from "./address.ts";
import { mailtoFault } from "./mailto.ts";
import type { Operation, Output } from "./script.ts";
import { oneLine, type Tag } from "./tag.ts";

export interface OutputReader {
  /** The node inside this tag, if it has one. */
  output(tag: Tag): Output;
}

const LOOKUP_SECONDS = 30;
const RING_SECONDS = 20;
/** Proxies further upstream may give up after three minutes (RFC 3261 §16.6, Timer C). */
const MAX_RING_SECONDS = 180;
const MAX_URL_LENGTH = 2048;
const MAX_REASON_LENGTH = 200;

const STATUSES = new Map([
  ["busy", 486],
  ["notfound", 404],
  ["reject", 603],
  ["error", 500],
  ["failure", 500],
]);

function urlOf(tag: Tag, name: string, expected = "a URL such as sip:ann@example.com"): string {
  const url = tag.required(name).trim();
  if (url.length > MAX_URL_LENGTH) throw tag.fault(`${name} is longer than ${MAX_URL_LENGTH} characters`);
  if (addressOfUri(url) === undefined) throw tag.invalid(name, expected);
  return url;
}

function outputsOf<const T extends string>(tag: Tag, names: readonly T[], reader: OutputReader): Map<T, Output> {
  const outputs = new Map<T, Output>();
  for (const child of tag.children()) {
    const name = names.find((each) => each === child.name);
    if (name === undefined) throw child.fault(`is not an output of <${tag.name}>; expected ${names.join(", ")}`);
    if (outputs.has(name)) throw child.fault("appears twice");
    child.allow();
    outputs.set(name, reader.output(child));
  }
  return outputs;
}

export function readLocation(tag: Tag, reader: OutputReader): Operation {
  tag.allow("url", "priority", "clear");
  const url = urlOf(tag, "url");
  const written = tag.optional("priority")?.trim() ?? "1";
  const priority = /^\+?[\d.]+(?:e[+-]?\d+)?$/i.test(written) ? Number(written) : NaN;
  if (!(priority <= 1)) throw tag.invalid("priority", "a number from 0.0 to 1.0");
  return { kind: "location", url, priority, clear: tag.yesNo("clear") ?? false, next: reader.output(tag).next };
}

export function readLookup(tag: Tag, reader: OutputReader): Operation {
  tag.allow("source", "timeout", "clear");
  const source = tag.required("source").trim();
  if (source !== "registration") {
    const expected = "registration or an http or https URL";
    if (!/^https?:\/\//i.test(source) || !URL.canParse(urlOf(tag, "source", expected)))
      throw tag.invalid("source", expected);
  }
  return {
    kind: "lookup",
    source,
    timeoutSeconds: Math.min(tag.positiveInteger("timeout") ?? LOOKUP_SECONDS, LOOKUP_SECONDS),
    clear: tag.yesNo("clear") ?? false,
    outputs: outputsOf(tag, ["success", "notfound", "failure"], reader),
  };
}

export function readRemoveLocation(tag: Tag, reader: OutputReader): Operation {
  tag.allow("location");
  const url = tag.optional("location") === undefined ? undefined : urlOf(tag, "location");
  return { kind: "remove-location", url, next: reader.output(tag).next };
}

export function readProxy(tag: Tag, reader: OutputReader): Operation {
  tag.allow("timeout", "recurse", "ordering");
  const timeout = tag.positiveInteger("timeout");
  const recurse = tag.yesNo("recurse");
  const ordering = tag.optionalKeyword("ordering", ["parallel", "sequential", "first-only"]) ?? "parallel";
  const outputs = outputsOf(tag, ["busy", "noanswer", "redirection", "failure", "default"], reader);
  const unstated = outputs.has("noanswer") || outputs.has("default") ? RING_SECONDS : undefined;
  const options = {
    timeoutSeconds: timeout === undefined ? unstated : Math.min(timeout, MAX_RING_SECONDS),
    // §6.1 makes "yes" the default, yet §12.3 expects its redirection output to be taken without saying "no".
    recurse: recurse ?? !outputs.has("redirection"),
    ordering,
  };
  return { kind: "proxy", options, outputs };
}

export function readRedirect(tag: Tag): Operation {
  tag.allow("permanent");
  tag.requireEmpty();
  return { kind: "redirect", permanent: tag.yesNo("permanent") ?? false };
}

export function readReject(tag: Tag): Operation {
  tag.allow("status", "reason");
  tag.requireEmpty();
  const written = tag.required("status").trim().toLowerCase();
  const status = /^[4-6]\d\d$/.test(written) ? Number(written) : STATUSES.get(written);
  if (status === undefined) throw tag.invalid("status", "busy, notfound, reject, error or a number from 400 to 699");
  const reason = oneLine((tag.optional("reason") ?? "").slice(0, MAX_REASON_LENGTH)).trim();
  return { kind: "reject", status, reason: reason === "" ? undefined : reason };
}

export function readMail(tag: Tag, reader: OutputReader): Operation {
  tag.allow("url");
  const url = tag.required("url").trim();
  const fault = mailtoFault(url);
  if (fault !== undefined) throw tag.fault(`url ${fault}`);
  return { kind: "mail", url, next: reader.output(tag).next };
}

export function readLog(tag: Tag, reader: OutputReader): Operation {
  tag.allow("name", "comment");
  return { kind: "log", name: tag.optional("name"), comment: tag.optional("comment"), next: reader.output(tag).next };
}
