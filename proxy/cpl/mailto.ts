import { quoted } from "./tag.ts";

const MAX_LENGTH = 4096;
const MAX_RECIPIENTS = 5;
const MAILBOX = /^[\w.!#$%'*+/=?^`{|}~-]{1,64}@[\p{L}\p{N}][\p{L}\p{N}.-]{0,252}$/u;

function unescape(text: string): string {
  return text.replace(/(?:%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll("%", ""), "hex").toString());
}

/** What keeps this from being a `mailto:` URL (RFC 6068) that a script may use. */
export function mailtoFault(url: string): string | undefined {
  if (url.length > MAX_LENGTH) return `is longer than ${MAX_LENGTH} characters`;
  const [, path, query = ""] = /^mailto:([^?]*)(?:\?(.*))?$/is.exec(url) ?? [];
  if (path === undefined) return `must begin with mailto:, unlike ${quoted(url)}`;

  const fields = [`to=${path}`, ...query.split("&")].map((field) => {
    const [name = "", ...value] = field.split("=");
    return { name: unescape(name).toLowerCase(), value: unescape(value.join("=")) };
  });
  const values = (name: string): string[] => fields.filter((field) => field.name === name).map(({ value }) => value);
  const mailboxes = (name: string): string[] =>
    values(name)
      .flatMap((value) => value.split(","))
      .map((mailbox) => mailbox.trim())
      .filter((mailbox) => mailbox !== "");

  const recipients = ["to", "cc", "bcc"].flatMap(mailboxes);
  const malformed = [...recipients, ...mailboxes("reply-to")].find((mailbox) => !MAILBOX.test(mailbox));
  if (malformed !== undefined) return `has ${quoted(malformed)}, which is not a mail address`;
  if (recipients.length === 0) return "names no recipient";
  if (recipients.length > MAX_RECIPIENTS) return `names more than ${MAX_RECIPIENTS} recipients`;
  return undefined;
}
