import { isIPv6 } from "node:net";
import { parseSipUri, type Address } from "../../sip/index.ts";
import { addressOfUri, dialledDigits, sameAddress, schemeOf } from "./address.ts";
import type { CplCall } from "./host.ts";
import { caseless } from "./string-switch.ts";
import type { Condition, Variable } from "./switch.ts";
import { quoted, type Tag } from "./tag.ts";

const FIELDS = ["origin", "destination", "original-destination"] as const;
const SUBFIELDS = ["address-type", "user", "host", "port", "tel", "display", "password", "alias-type"] as const;
type Field = (typeof FIELDS)[number];
/** "address" stands for no subfield: the whole URI. */
type Subfield = (typeof SUBFIELDS)[number] | "address";

interface Part {
  readonly written: string;
  readonly comparable: string;
}

const IPV4 = /^\d{1,3}(?:\.\d{1,3}){3}$/;
/** Trunks are dialled with a plain number as the user, so that counts as a telephone number too (§4.1.1). */
const NUMBER = /^\+?[(*#]*\d[\d*#().-]*$/;

function addressIn({ request }: CplCall, field: Field): Address | undefined {
  if (field === "destination") return addressOfUri(request.uri);
  return field === "origin" ? request.from : request.to;
}

/** §4.1.1 */
function partOf({ uri, sip, displayName }: Address, subfield: Subfield): string | undefined {
  const subscriber = schemeOf(uri) === "tel" ? uri.slice("tel:".length).split(";")[0] : undefined;
  switch (subfield) {
    case "address":
      return uri;
    case "address-type":
      return schemeOf(uri);
    case "user":
      return sip?.user ?? subscriber;
    case "host":
      return sip?.host;
    case "port":
      return sip?.port?.toString();
    case "tel":
      if (sip?.user === undefined) return subscriber;
      return sip.parameters.get("user")?.toLowerCase() === "phone" || NUMBER.test(sip.user.split(";")[0] ?? "")
        ? sip.user
        : undefined;
    case "display":
      return displayName;
    case "password":
      return sip?.password;
    case "alias-type":
      return undefined; // H.323 only
  }
}

/** One spelling for each IP address, and names in lower case without the root's dot. */
function comparableHost(text: string): string {
  const host = text
    .trim()
    .toLowerCase()
    .replace(/^\[(.*)\]$/, "$1");
  if (IPV4.test(host)) return host.split(".").map(Number).join(".");
  return isIPv6(host) ? (parseSipUri(`sip:[${host}]`)?.host ?? host) : host.replace(/\.$/, "");
}

function comparable(subfield: Subfield, text: string): string {
  switch (subfield) {
    case "address-type":
      return text.trim().toLowerCase();
    case "host":
      return comparableHost(text);
    case "port":
      return String(Number(text));
    case "tel":
      return dialledDigits(text);
    case "display":
      return caseless(text);
    default:
      return text;
  }
}

function isSubdomain(host: string, domain: string): boolean {
  if ([host, domain].some((name) => IPV4.test(name) || name.includes(":"))) return host === domain;
  return `.${host}`.endsWith(`.${domain.replace(/^\.+/, "")}`);
}

function conditionOf(output: Tag, subfield: Subfield): Condition<Part> {
  output.allow("is", "contains", "subdomain-of");
  const [operator, argument] = output.exactlyOne("is", "contains", "subdomain-of");
  const label = `${operator} ${quoted(argument)}`;
  const wanted = comparable(subfield, argument);
  if (operator === "contains") {
    // §4.1 says "display" only, but §4.1.1 also defines it for a whole SIP URI.
    if (subfield !== "display" && subfield !== "address")
      throw output.fault("contains applies only to the subfield display or to a whole address");
    return { label, holds: (part) => part.comparable.includes(wanted) };
  }
  if (operator === "subdomain-of") {
    if (subfield === "tel") return { label, holds: (part) => part.comparable.startsWith(wanted) };
    if (subfield === "host") return { label, holds: (part) => isSubdomain(part.comparable, wanted) };
    throw output.fault("subdomain-of applies only to the subfields host and tel");
  }
  if (subfield === "port" && !/^\d+$/.test(argument.trim())) throw output.invalid("is", "a port number");
  if (subfield !== "address") return { label, holds: (part) => part.comparable === wanted };
  const uri = argument.trim();
  if (addressOfUri(uri) === undefined) throw output.invalid("is", "a URI such as sip:ann@example.com");
  return { label, holds: (part) => sameAddress(part.written, uri) };
}

export function addressVariable(tag: Tag): Variable<Part> {
  tag.allow("field", "subfield");
  const field = tag.keyword("field", FIELDS);
  const subfield = tag.optionalKeyword("subfield", SUBFIELDS) ?? "address";
  const read = (address: Address | undefined): Part | undefined => {
    const written = address === undefined ? undefined : partOf(address, subfield);
    return written === undefined ? undefined : { written, comparable: comparable(subfield, written) };
  };
  return {
    name: `the ${field}'s ${subfield}`,
    output: "address",
    of: (call) => read(addressIn(call, field)),
    alsoOf: ({ inviter }) => (field === "origin" ? read(inviter) : undefined),
    show: ({ written }) => (subfield === "password" ? "present" : quoted(written)),
    condition: (output) => conditionOf(output, subfield),
  };
}
