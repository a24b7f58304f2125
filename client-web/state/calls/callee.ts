import type { Directory } from "../directory.ts";

const NAME = /^[a-z0-9+][\w.+-]*$/i;
const NUMBER = /^\+?[\d\s().-]+$/;

/** Whom someone means by a username, a full name, an address on this server or a telephone number. */
export async function calleeNamedBy(
  typed: string,
  domain: string,
  directory: Pick<Directory, "search">,
): Promise<string | undefined> {
  const words = typed.trim().replace(/^(sips?|tel):/i, "");
  const name = words.endsWith(`@${domain}`) ? words.slice(0, -domain.length - 1) : words;
  if (name === "") return undefined;
  const people = await directory.search(name);
  const isMeant = (known: string | undefined): boolean => known?.toLowerCase() === name.toLowerCase();
  const namesakes = people.filter(({ displayName }) => isMeant(displayName));
  const person = people.find((one) => isMeant(one.name)) ?? (namesakes.length === 1 ? namesakes[0] : undefined);
  const callee = person?.name ?? (NUMBER.test(name) ? name.replace(/[^+\d]/g, "") : name);
  return NAME.test(callee) ? callee : undefined;
}
