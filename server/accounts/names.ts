// What a user or a room may be called. Each check gives the cause of a refusal, or nothing.

/** The conference factory and the list server. */
const RESERVED = ["conference", "rls"];

const LONGEST_NAME = 64;
const LONGEST_DISPLAY_NAME = 128;

/** A subset of RFC 3261's user part that needs no escaping in a URI, a digest header or a shell. */
const SAFE_NAME = /^[A-Za-z0-9+][A-Za-z0-9._+-]*$/;

export function problemWithName(name: string): string | undefined {
  if (name === "") return "the name is empty";
  if (name.length > LONGEST_NAME) return `the name is longer than ${LONGEST_NAME} characters`;
  if (name.includes("@")) return `"${name}" is an address; give only the part before the @`;
  if (!SAFE_NAME.test(name)) {
    return `"${name}" cannot be a name; start with a letter, a digit or +, and use only a-z, 0-9 and . _ - +`;
  }
  return RESERVED.includes(name.toLowerCase()) ? `"${name}" is reserved for the server` : undefined;
}

/** A display name goes into SIP headers and XML, where control characters are illegal. */
export function problemWithDisplayName(displayName: string): string | undefined {
  if (displayName.length > LONGEST_DISPLAY_NAME) {
    return `the display name is longer than ${LONGEST_DISPLAY_NAME} characters`;
  }
  return /[\p{Cc}\p{Cs}\ufffe\uffff]/u.test(displayName) ? "the display name holds a control character" : undefined;
}

/** How a stored right names an account, so that a later account of the same name does not inherit it. */
export function stampOf({ name, id }: { readonly name: string; readonly id?: string | undefined }): string {
  return id === undefined ? name : `${name}/${id}`;
}
