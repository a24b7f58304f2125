// What a CPL script may ask of the world outside: mail (RFC 3880 §7.1) and lookups by URL (§5.2).
import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { setTimeout as delay } from "node:timers/promises";
import { createTransport, type SendMailOptions, type Transporter } from "nodemailer";
import type { SMTPTransportGetSocketCallback, SMTPTransportOptions } from "nodemailer/lib/smtp-transport";
import { parseAddress } from "../../sip/index.ts";
import type { Log } from "../log.ts";

export interface CplSettings {
  readonly smtpUrl?: string | undefined;
  readonly mailFrom?: string | undefined;
  readonly cplLookupUrls?: readonly string[] | undefined;
}

/** The call that a mail tells of. */
export interface MailedCall {
  /** Whose script it is. */
  readonly owner: string;
  /** A URI, or a From header's value with its display name. */
  readonly from: string;
  readonly to: string;
  readonly subject?: string | undefined;
  readonly priority?: string | undefined;
  /** Milliseconds since 1970. */
  readonly at: number;
}

type Found = readonly { readonly url: string; readonly priority: number }[] | "failure";

export interface CplServices {
  /** Returns at once; trouble is only logged. The URL is one that `readScript` accepted. */
  readonly mail: (url: string, about: MailedCall) => void;
  /** Never rejects. */
  readonly lookup: (url: string, timeoutSeconds: number) => Promise<Found>;
  /** Ends lookups, and gives mail under way a moment to leave. */
  readonly close: () => Promise<void>;
}

const HOUR = 3_600_000;
const MAILS_PER_HOUR = 30;
const MAX_OWNERS = 10_000;
const MAX_QUEUED_MAILS = 200;
const SMTP_TIMEOUT = 30_000;
const CLOSING_GRACE = 2000;
const MAX_LOOKUPS = 64;
const MAX_LOOKUP_SECONDS = 30;
const MAX_LIST_BYTES = 65_536;
const MAX_LISTED = 100;

function causeOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  return error.cause instanceof Error ? error.cause.message : error.message;
}

/** A caller's text cannot begin a line of its own. */
function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029]+/gu, " ").slice(0, 500);
}

function mailboxOf(sipAddress: string): string[] {
  const { user = "", host = "" } = parseAddress(sipAddress)?.sip ?? {};
  return /^[\w.+-]{1,64}$/.test(user) && /^[\w.-]{1,253}$/.test(host) ? [`${user}@${host}`] : [];
}

function reportOf({ from, to, subject, priority, at }: MailedCall): string {
  const facts = { Caller: from, Called: to, Time: new Date(at).toString(), Subject: subject, Priority: priority };
  const lines = Object.entries(facts).flatMap(([name, fact]) =>
    fact === undefined ? [] : `${name}: ${oneLine(fact)}\n`,
  );
  return `Your call rules sent this mail about a call.\n\n${lines.join("")}`;
}

/** The content that §7.1.1 suggests. */
function messageOf(url: string, about: MailedCall, from: string): SendMailOptions {
  // In a mailto URL a plus is itself (RFC 6068 §5), and the path is one more "to".
  const query = url.replace(/^mailto:([^?]*)\??/i, "to=$1&").replaceAll("+", "%2B");
  const fields = [...new URLSearchParams(query)];
  const values = (name: string): string[] =>
    fields.filter(([key]) => key.toLowerCase() === name).map(([, value]) => value);
  const mailboxes = (name: string): string[] =>
    values(name)
      .flatMap((value) => value.split(","))
      .map((mailbox) => mailbox.trim())
      .filter((mailbox) => mailbox !== "");
  const replyTo = mailboxes("reply-to");
  return {
    from,
    to: mailboxes("to"),
    cc: mailboxes("cc"),
    bcc: mailboxes("bcc"),
    replyTo: replyTo.length > 0 ? replyTo : mailboxOf(about.from),
    subject: oneLine(values("subject")[0] ?? `[CPL] ${about.subject ?? ""}`).trim(),
    text: values("body")[0] ?? reportOf(about),
    date: new Date(about.at),
    headers: { "Auto-Submitted": "auto-generated" }, // RFC 3834 §5
  };
}

class Mailer {
  readonly #transporter: Transporter;
  readonly #from: string;
  readonly #log: Log;
  readonly #sockets = new Set<Socket>();
  readonly #queued = new Set<Promise<unknown>>();
  /** Each owner's current hour, oldest first. */
  readonly #hours = new Map<string, { readonly since: number; mails: number }>();

  constructor(smtpUrl: string, from: string, log: Log) {
    this.#from = from;
    this.#log = log;
    this.#transporter = createTransport({
      url: smtpUrl,
      pool: true,
      maxConnections: 3,
      maxRequeues: 1,
      greetingTimeout: SMTP_TIMEOUT,
      socketTimeout: SMTP_TIMEOUT,
      // The pool never closes a busy connection, so a silent server would keep the process from ending.
      getSocket: ({ host, port, secure }: SMTPTransportOptions, done: SMTPTransportGetSocketCallback) => {
        this.#connect(host, Number(port ?? (secure === true ? 465 : 587))).then(
          (connection) => done(null, { connection }),
          (error: unknown) => done(new Error(causeOf(error))),
        );
      },
    });
  }

  async #connect(host: string | undefined, port: number): Promise<Socket> {
    const socket = connect({ host, port });
    this.#sockets.add(socket);
    socket.once("close", () => this.#sockets.delete(socket));
    try {
      await once(socket, "connect", { signal: AbortSignal.timeout(SMTP_TIMEOUT) });
      return socket;
    } catch (error) {
      socket.destroy();
      throw error;
    }
  }

  send(url: string, about: MailedCall): void {
    const { owner } = about;
    if (!this.#admits(about)) return;
    if (this.#queued.size >= MAX_QUEUED_MAILS) {
      this.#log("warn", "A script's mail was dropped, because too many wait for the SMTP server", { owner });
      return;
    }
    const sending = this.#transporter
      .sendMail(messageOf(url, about, this.#from))
      .catch((error: unknown) => this.#log("warn", "A script's mail was not sent", { owner, cause: causeOf(error) }))
      .finally(() => this.#queued.delete(sending));
    this.#queued.add(sending);
  }

  #admits({ owner, at }: MailedCall): boolean {
    for (const [name, { since }] of this.#hours) {
      if (at - since < HOUR && this.#hours.size <= MAX_OWNERS) break;
      this.#hours.delete(name);
    }
    const hour = this.#hours.get(owner) ?? { since: at, mails: 0 };
    this.#hours.set(owner, hour);
    if (++hour.mails === MAILS_PER_HOUR + 1) {
      this.#log("warn", `A script has sent ${MAILS_PER_HOUR} mails this hour; more are dropped`, { owner });
    }
    return hour.mails <= MAILS_PER_HOUR;
  }

  async close(): Promise<void> {
    await Promise.race([Promise.all(this.#queued), delay(CLOSING_GRACE, undefined, { ref: false })]);
    this.#transporter.close();
    for (const socket of this.#sockets) socket.destroy();
  }
}

/** Compared once dot segments are resolved. What a web server might resolve further is not under anything. */
function isUnder(url: URL, prefix: string): boolean {
  if (!URL.canParse(prefix) || !/^https?:$/.test(url.protocol)) return false;
  const base = new URL(prefix);
  if (!url.href.startsWith(base.href) || /%2f|%5c|%25|(?:\.|%2e){2}/i.test(url.pathname.slice(base.pathname.length)))
    return false;
  return /[/?&=]$/.test(base.href) || /^(?:[/?&#]|$)/.test(url.href.slice(base.href.length));
}

/** A text/uri-list (RFC 2483 §5). Throws on anything else. */
async function fetchList(url: URL, signal: AbortSignal): Promise<Found> {
  const response = await fetch(url, { signal, redirect: "manual", headers: { accept: "text/uri-list" } });
  if (!response.ok) throw new Error(`the answer was ${response.status}`);
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
    size += chunk.length;
    if (size > MAX_LIST_BYTES) throw new Error(`the list is larger than ${MAX_LIST_BYTES} bytes`);
    chunks.push(chunk);
  }
  const lines = Buffer.concat(chunks)
    .toString()
    .split(/[\r\n]/);
  const uris = lines.map((line) => line.trim()).filter((line) => line !== "" && !line.startsWith("#"));
  if (uris.some((uri) => parseAddress(`<${uri}>`)?.uri !== uri)) throw new Error("the answer is not a list of URIs");
  return [...new Set(uris)].slice(0, MAX_LISTED).map((uri) => ({ url: uri, priority: 1 }));
}

export function cplServices({ smtpUrl, mailFrom, cplLookupUrls = [] }: CplSettings, log: Log): CplServices {
  const mailer = smtpUrl === undefined ? undefined : new Mailer(smtpUrl, mailFrom ?? "moim@localhost", log);
  const lookups = new Set<AbortController>();
  let toldOfNoSmtp = false;
  let closed = false;

  function failed(url: string, cause: string): "failure" {
    log("info", "A script's lookup failed", { url, cause });
    return "failure";
  }

  return {
    mail(url, about) {
      if (closed) return;
      if (mailer !== undefined) {
        mailer.send(url, about);
      } else if (!toldOfNoSmtp) {
        toldOfNoSmtp = true;
        log("warn", "Scripts send no mail, because smtp-url is not set", { owner: about.owner });
      }
    },

    async lookup(url, timeoutSeconds) {
      if (closed) return "failure";
      const target = URL.canParse(url) ? new URL(url) : undefined;
      if (target === undefined || !cplLookupUrls.some((prefix) => isUnder(target, prefix))) {
        return failed(url, "it is not under cpl-lookup-urls");
      }
      if (lookups.size >= MAX_LOOKUPS) return failed(url, "too many lookups are under way");
      const lookup = new AbortController();
      const seconds = Math.min(timeoutSeconds, MAX_LOOKUP_SECONDS);
      const timer = setTimeout(() => lookup.abort(new Error(`no answer came in ${seconds} s`)), seconds * 1000);
      lookups.add(lookup);
      try {
        return await fetchList(target, lookup.signal);
      } catch (error) {
        return failed(url, causeOf(error));
      } finally {
        clearTimeout(timer);
        lookups.delete(lookup);
        lookup.abort(); // Drops a body that was left unread.
      }
    },

    async close() {
      closed = true;
      for (const lookup of lookups) lookup.abort();
      await mailer?.close();
    },
  };
}
