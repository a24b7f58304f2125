import { failure, success, type Result } from "../../sip/index.ts";
import { quoted } from "./tag.ts";

/** The parts of a `mailto:` URL (RFC 6068) that a script may choose (RFC 3880 §7.1.1). */
export interface Mailto {
  readonly to: readonly string[];
  readonly cc: readonly string[];
  readonly bcc: readonly string[];
  readonly replyTo: readonly string[];
  readonly subject: string | undefined;
  readonly body: string | undefined;
}

const MAX_LENGTH = 4096;
const MAX_RECIPIENTS = 5;
const MAILBOX = /^[\w.!#$%&'*+/=?^`{|}~-]{1,64}@[\p{L}\p{N}][\p{L}\p{N}.-]{0,252}$/u;

function unescape(text: string): string {
  return text.replace(/(?:%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll("%", ""), "hex").toString());
}

export function parseMailto(url: string): Result<Mailto> {
  if (url.length > MAX_LENGTH) return failure(`is longer than ${MAX_LENGTH} characters`);
  const [, path, query = ""] = /^mailto:([^?]*)(?:\?(.*))?$/is.exec(url) ?? [];
  if (path === undefined) return failure(`must begin with mailto:, unlike ${quoted(url)}`);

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

  const [to, cc, bcc, replyTo] = [mailboxes("to"), mailboxes("cc"), mailboxes("bcc"), mailboxes("reply-to")];
  const recipients = [...to, ...cc, ...bcc];
  const malformed = [...recipients, ...replyTo].find((mailbox) => !MAILBOX.test(mailbox));
  if (malformed !== undefined) return failure(`has ${quoted(malformed)}, which is not a mail address`);
  if (recipients.length === 0) return failure("names no recipient");
  if (recipients.length > MAX_RECIPIENTS) return failure(`names more than ${MAX_RECIPIENTS} recipients`);
  return success({ to, cc, bcc, replyTo, subject: values("subject")[0], body: values("body")[0] });
}
