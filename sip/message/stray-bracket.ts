// When baresip follows a Refer-To that has Replaces, it cuts the address at its first semicolon and keeps the
// opening bracket. It calls `<sip:a@b?Replaces=id`, with `To: <<sip:a@b?Replaces=id>`. What is left of Replaces
// names no dialog, so the call goes ahead as a plain one. RFC 4475 §3.1.2.7 and §3.1.2.11 allow both repairs.
import type { Headers } from "./headers.ts";
import { withoutHeaders } from "./uri.ts";

export function mendUri(uri: string): string {
  return uri.startsWith("<") && !uri.includes(">") ? withoutHeaders(uri.slice(1)) : uri;
}

export function mendTo(headers: Headers): void {
  const to = headers.get("to");
  if (to?.startsWith("<<") !== true) return;
  const close = to.indexOf(">");
  if (close > 0) headers.set("To", `<${mendUri(to.slice(1, close))}${to.slice(close)}`);
}
