const JOIN_PATH = /^\/join\/([^/]+)\/?$/;
/** The server's rule for the name of a user or a room. */
const NAME = /^[a-z0-9+][\w.+-]*$/i;

export function pathOf(room: string | undefined): string {
  return room === undefined ? "/" : `/join/${room}`;
}

export function roomInPath(path: string): string | undefined {
  const name = JOIN_PATH.exec(path)?.[1]?.replaceAll(/%2b/gi, "+");
  return name !== undefined && NAME.test(name) ? name : undefined;
}

/** The token of a guest link. A mangled one is still for the guest's page to refuse. */
export function guestTokenIn(path: string): string | undefined {
  return /^\/guest\/([^/]*)/.exec(path)?.[1];
}

/** The room that someone means by a name, a link or a SIP address. */
export function roomNamedBy(typed: string): string | undefined {
  const text = typed.trim();
  const path = /\/join\/[^?#]*/.exec(text)?.[0];
  if (path !== undefined) return roomInPath(path);
  const name = text.replace(/^sips?:/i, "").replace(/@.*/, "");
  return NAME.test(name) ? name : undefined;
}
