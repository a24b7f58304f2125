import { parseSipUri, Refusal, type Request } from "../../sip/index.ts";
import { readPreferences, type Preferences } from "../preferences/index.ts";

/** What decides among a user's devices, at one point of a search. */
export interface Wishes {
  readonly preferences: Preferences;
  /** The request that states them. */
  readonly request: Pick<Request, "method" | "headers" | "body">;
}

/** Adds the preferences that are embedded in the address of a user, unless they are malformed (RFC 4596 §3.19). */
export function withEmbedded(wishes: Wishes, url: string): Wishes {
  const embedded = url.includes("?") ? parseSipUri(url)?.headers : undefined;
  const fields = [...(embedded ?? [])].filter(([name]) => name === "accept-contact" || name === "reject-contact");
  if (fields.length === 0) return wishes;
  const request = { ...wishes.request, headers: wishes.request.headers.clone().addAll(fields) };
  const read = readPreferences(request, 0);
  return read instanceof Refusal ? wishes : { request, preferences: { ...read, codecs: wishes.preferences.codecs } };
}
