import { rank, readPreferences, type Candidate, type Preferences } from "../../../proxy/preferences/index.ts";
import { Headers, Refusal, type Field } from "../../../sip/index.ts";

export function sdp(...lines: string[]): string {
  return ["v=0", "o=- 1 1 IN IP4 192.0.2.1", "s=-", "c=IN IP4 192.0.2.1", "t=0 0", ...lines, ""].join("\r\n");
}

export function read(lines: readonly string[], method = "INVITE", offer?: string): Preferences | Refusal {
  const fields = lines.map((line): Field => [
    line.slice(0, line.indexOf(":")),
    line.slice(line.indexOf(":") + 1).trim(),
  ]);
  if (offer !== undefined) fields.push(["Content-Type", "application/sdp"]);
  return readPreferences({ method, headers: new Headers(fields), body: Buffer.from(offer ?? "") }, 65536);
}

export function asking(lines: readonly string[], method?: string, offer?: string): Preferences {
  const preferences = read(lines, method, offer);
  if (preferences instanceof Refusal) throw new Error(preferences.cause);
  return preferences;
}

export function order(preferences: Preferences, devices: readonly (Candidate & { name: string })[]): string[] {
  return rank(preferences, devices).ranked.map(({ candidate }) => candidate.name);
}
