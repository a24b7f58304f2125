// Who is behind an HTTP request: which address, and in a browser which site's page.
import type { IncomingMessage } from "node:http";
import { isIP } from "node:net";
import type { Settings } from "../config/index.ts";
import { isTrunkSource } from "../routing/trunk-sources.ts";

type Trust = Pick<Settings, "trustedProxies" | "webOrigins" | "domain">;
type Request = Pick<IncomingMessage, "headers"> & { readonly socket: { readonly remoteAddress?: string | undefined } };

/** Without the brackets and port that some proxies add, or the IPv6 dress of an IPv4 address. */
function plain(written: string): string {
  const address = /^\[(.*)\](?::\d+)?$/.exec(written)?.[1] ?? /^([\d.]+):\d+$/.exec(written)?.[1] ?? written;
  return address.replace(/^::ffff:(?=[\d.]+$)/i, "");
}

function listIn(header: string | string[] | undefined): string[] {
  return header === undefined
    ? []
    : String(header)
        .split(",")
        .map((item) => item.trim());
}

export function isTrustedProxy(address: string, { trustedProxies = [] }: Trust): boolean {
  return isTrunkSource(trustedProxies, { protocol: "TCP", address: plain(address), port: 0 });
}

/** X-Forwarded-For is read from its end, and only for as long as a trusted proxy wrote it. */
export function clientAddress({ headers, socket }: Request, trust: Trust): string {
  let address = plain(socket.remoteAddress ?? "");
  for (const claimed of listIn(headers["x-forwarded-for"]).reverse()) {
    if (!isTrustedProxy(address, trust) || isIP(plain(claimed)) === 0) break;
    address = plain(claimed);
  }
  return address;
}

/** Whether a page of another site made the request. What sends no Origin is no page. */
export function isFromForeignPage({ headers, socket }: Request, trust: Trust): boolean {
  const { origin, host = "" } = headers;
  if (origin === undefined || headers["sec-fetch-site"] === "same-origin") return false;
  if (trust.webOrigins?.includes("*") === true) return false;
  if (!URL.canParse(origin)) return true;
  const page = new URL(origin);
  if (trust.webOrigins?.includes(page.origin) === true || page.origin === `https://${trust.domain}`) return false;
  const forwarded = isTrustedProxy(socket.remoteAddress ?? "", trust) ? listIn(headers["x-forwarded-host"]) : [];
  return ![host, ...forwarded]
    .map((name) => `${page.protocol}//${name}`)
    .some((own) => URL.canParse(own) && new URL(own).host === page.host);
}
