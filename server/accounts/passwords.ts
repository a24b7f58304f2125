import { createHash, randomInt } from "node:crypto";
import type { Credential } from "../store/index.ts";

/** No capitals or symbols, which are slow on a phone, and nothing that reads as another character. */
const EASY_CHARACTERS = "abcdefghjkmnpqrstuvwxyz23456789";

/** 79 bits: a captured digest can be attacked offline. */
const RANDOM_PASSWORD_LENGTH = 16;

export function randomPassword(): string {
  return Array.from({ length: RANDOM_PASSWORD_LENGTH }, () => EASY_CHARACTERS[randomInt(EASY_CHARACTERS.length)]).join(
    "",
  );
}

export function problemWithPassword(password: string): string | undefined {
  if (password === "") return "the password is empty";
  return /\p{Cc}/u.test(password) ? "the password holds a control character" : undefined;
}

/**
 * A phone hashes the name as it was typed (RFC 7616 §3.4.2), so each spelling needs its own hashes:
 * lower case, the capital that a phone's keyboard puts first, and those given.
 */
export function credentialsFor(spellings: readonly string[], realm: string, password: string): Credential[] {
  const usernames = spellings.flatMap((spelling) => {
    const lower = spelling.toLowerCase();
    return [lower, lower.charAt(0).toUpperCase() + lower.slice(1), spelling];
  });
  return [...new Set(usernames)].map((username) => {
    const a1 = `${username}:${realm}:${password}`;
    return {
      username,
      MD5: createHash("md5").update(a1).digest("hex"),
      "SHA-256": createHash("sha256").update(a1).digest("hex"),
    };
  });
}
