// The kinds of value a setting can have. Each accepts a flag's text and TOML's own type alike,
// and its error finishes the sentence "… must be".
import { isIP } from "node:net";
import { z } from "zod";
import { readTrunkSource } from "../routing/trunk-sources.ts";
import { readNatsServer } from "./nats-server.ts";

/** The longest delay that a Node timer can hold. */
const LONGEST_SECONDS = 2_147_483;

const HOST_NAME = /^(?=.{1,253}$)[a-z0-9]([a-z0-9-]*[a-z0-9])?(\.[a-z0-9]([a-z0-9-]*[a-z0-9])?)*$/;

function wholeNumber(least: number, most: number, error: string): z.ZodType<number> {
  return z.preprocess(
    (value) => (typeof value === "string" && /^\s*\d+\s*$/.test(value) ? Number(value) : value),
    z.int({ error }).min(least, { error }).max(most, { error }),
  );
}

function text(error: string): z.ZodString {
  return z.string({ error }).trim().min(1, { error });
}

function checkedText<T>(error: string, read: (written: string) => T | undefined): z.ZodType<T> {
  return text(error).transform((written, context) => {
    const value = read(written);
    if (value !== undefined) return value;
    context.addIssue({ code: "custom", message: error });
    return z.NEVER;
  });
}

function withoutBrackets(address: string): string {
  return address.replace(/^\[(.*)\]$/, "$1");
}

export const port = wholeNumber(0, 65_535, "a port number from 0 to 65535");

export const seconds = wholeNumber(1, LONGEST_SECONDS, `a whole number of seconds from 1 to ${LONGEST_SECONDS}`);

export const count = wholeNumber(1, Number.MAX_SAFE_INTEGER, "a whole number, 1 or more");

export const path = text("a path");

export const secret = text("text");

/** Nothing slows the guessing of it, so it has to be long. */
export const bearerToken = checkedText("at least 16 letters, digits or signs, with no spaces", (written) =>
  /^[!-~]{16,}$/.test(written) ? written : undefined,
);

export const ipAddress = checkedText("an IP address, such as 192.0.2.10", (written) => {
  const address = withoutBrackets(written.toLowerCase());
  if (address === "localhost") return "127.0.0.1";
  return isIP(address) === 0 ? undefined : address;
});

export const domainName = checkedText("a host name without scheme or port, such as sip.example.com", (written) => {
  const name = withoutBrackets(written.toLowerCase()).replace(/\.$/, "");
  return HOST_NAME.test(name) || isIP(name) !== 0 ? name : undefined;
});

export const databaseUrl = checkedText("a URL that starts with postgres://", (written) =>
  /^postgres(ql)?:\/\//.test(written) ? written : undefined,
);

export interface PortRange {
  readonly first: number;
  readonly last: number;
}

export const portRange = checkedText("a range of two or more ports, such as 10000-19999", (written) => {
  const ends = /^(\d+)\s*[-–]\s*(\d+)$/.exec(written);
  const range: PortRange = { first: Number(ends?.[1]), last: Number(ends?.[2]) };
  return range.first >= 1 && range.first < range.last && range.last <= 65_535 ? range : undefined;
});

function listed(value: unknown): unknown {
  return typeof value === "string" ? value.split(/[\s,]+/).filter(Boolean) : value;
}

function listOf<T>(error: string, read: (written: string) => T | undefined): z.ZodType<readonly T[]> {
  return z.preprocess(listed, z.array(checkedText(error, read), { error }).min(1, { error }));
}

function matching(pattern: RegExp): (written: string) => string | undefined {
  return (written) => (pattern.test(written) ? written : undefined);
}

export const turnUrls = listOf(
  "a list of URLs such as turn:turn.example.com:3478?transport=tcp",
  matching(/^turns?:[^\s/?]+(\?transport=(udp|tcp))?$/),
);

export const natsServers = listOf(
  "a list of URLs such as nats://user:password@192.0.2.7:4222 or tls://nats.example.com, with any of , / ? # % in a password percent-encoded",
  readNatsServer,
);

export const nodeName = checkedText(
  "a name of at most 64 letters, digits and . _ : -, such as moim-1",
  matching(/^[\w.:-]{1,64}$/),
);

export const userNames = listOf("a list of user names, or *", (written) =>
  matching(/^(\*|[\w.+-]+)$/)(written.toLowerCase()),
);

/** Their URIs are read when routing starts, so that no other command has to load the SIP stack. */
export const trunks = listOf(
  "a list of PATTERN=URI, such as +1*=sip:user:password@gateway.example.com",
  matching(/^[+\dX*]+=sips?:\S+$/i),
).refine((list) => new Set(list.map((trunk) => trunk.split("=", 1)[0])).size === list.length, {
  error: "a list in which no two trunks have the same pattern",
});

export const trunkSources = listOf(
  "a list of addresses such as 192.0.2.7, 192.0.2.7:5060 or 192.0.2.0/28",
  readTrunkSource,
);

export const subnets = listOf("a list of addresses such as 127.0.0.1 or 192.0.2.0/28", (written) => {
  const source = readTrunkSource(written);
  return source?.port === undefined ? source : undefined;
});

export const origins = listOf("a list of origins such as https://phone.example.com, or *", (written) => {
  if (written === "*") return written;
  return /^https?:\/\/[^/?#@]+\/?$/i.test(written) && URL.canParse(written) ? new URL(written).origin : undefined;
});

export const webUrls = listOf(
  "a list of URLs such as https://directory.example.com/locate/",
  matching(/^https?:\/\/[^\s/]+\/\S*$/),
);

export const smtpUrl = checkedText("a URL that starts with smtp:// or smtps://", matching(/^smtps?:\/\/\S+$/));

export const mailAddress = checkedText("a mail address, such as moim@example.com", matching(/^[^\s@]+@[^\s@]+$/));

export const proxyMode = checkedText("stateful, stateless or redirect", (written) =>
  (["stateful", "stateless", "redirect"] as const).find((mode) => mode === written.toLowerCase()),
);

const algorithmsError = "a list of MD5 and SHA-256";

export const digestAlgorithms: z.ZodType<readonly ("MD5" | "SHA-256")[]> = z.preprocess(
  (value) => {
    const items = listed(value);
    if (!Array.isArray(items)) return items;
    return [...new Set(items.map((item) => String(item).trim().toUpperCase().replace("SHA256", "SHA-256")))];
  },
  z
    .array(z.enum(["MD5", "SHA-256"], { error: algorithmsError }), { error: algorithmsError })
    .min(1, { error: algorithmsError }),
);

const LOG_LEVELS = ["trace", "debug", "info", "warn", "error", "fatal", "silent"] as const;

export const logLevel = checkedText(`one of ${LOG_LEVELS.join(", ")}`, (written) =>
  LOG_LEVELS.find((level) => level === written.toLowerCase()),
);
