// Caller preferences (RFC 3840, RFC 3841): which of a user's contacts a request should reach, and in what order.
// It is pure: a request and candidates go in, an order and the reasons for it come out.
export { codecsIn } from "./codecs.ts";
export type { Disposition } from "./disposition.ts";
export { readPreferences, type Preferences } from "./preferences.ts";
export { rank, type Candidate, type Dropped, type Ranked, type Ranking } from "./rank.ts";
