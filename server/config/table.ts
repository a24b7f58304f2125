// Every setting, defined once. Flags, variables, file keys, help and the Settings type all come from here.
import { availableParallelism } from "node:os";
import { z } from "zod";
import * as values from "./values.ts";

interface Description {
  /** What stands for the value in help. FILE and DIR mark a path. */
  readonly placeholder: string;
  readonly meaning: string;
  readonly shownDefault?: string;
}

const descriptions = z.registry<Description>();

function optional<T>(kind: z.ZodType<T>, placeholder: string, meaning: string): z.ZodOptional<z.ZodType<T>> {
  return kind.optional().register(descriptions, { placeholder, meaning });
}

function preset<T>(
  kind: z.ZodType<T>,
  placeholder: string,
  written: string | number,
  meaning: string,
  shownDefault = String(written),
): z.ZodPrefault<z.ZodType<T>> {
  return kind.prefault(written).register(descriptions, { placeholder, meaning, shownDefault });
}

const { count, ipAddress, path, port, seconds } = values;

export const table = z.object({
  data: preset(path, "DIR", "./data", "Folder of the embedded database"),
  database: optional(values.databaseUrl, "URL", "PostgreSQL database to use instead of the embedded one"),
  nats: optional(values.natsServers, "LIST", "NATS servers; makes this a node of the cluster that shares the database"),
  natsCredentials: optional(path, "FILE", "NATS credentials file, or a user's NKey seed"),
  natsCa: optional(path, "FILE", "PEM certificates to trust for NATS, in place of the usual ones"),
  natsCert: optional(path, "FILE", "PEM client certificate for NATS"),
  natsKey: optional(path, "FILE", "PEM private key of that certificate"),
  nodeName: optional(values.nodeName, "NAME", "This node's name in the cluster, the same at every start"),
  domain: optional(values.domainName, "NAME", "SIP domain of users and rooms"),
  host: preset(ipAddress, "ADDRESS", "127.0.0.1", "IP address to listen on"),
  publicAddress: optional(ipAddress, "ADDRESS", "IP address at which clients reach a server behind NAT"),
  sipPort: preset(port, "PORT", 5060, "Port for SIP over UDP and TCP; 0 takes any free port"),
  httpPort: preset(
    port,
    "PORT",
    8080,
    "Port for the web client and SIP over WebSocket, plain and TLS; 0 takes any free port",
  ),
  tlsPort: optional(port, "PORT", "Port for SIP over TLS; with a certificate, the SIP port plus one unless set"),
  tlsCert: optional(path, "FILE", "PEM certificate chain for HTTPS; also turns on SIP over TLS"),
  tlsKey: optional(path, "FILE", "PEM private key of the certificate"),
  tlsCa: optional(path, "FILE", "PEM certificates to trust when connecting over TLS"),
  trustedProxies: optional(values.subnets, "LIST", "Reverse proxies whose X-Forwarded-For names the client"),
  webOrigins: optional(values.origins, "LIST", "Other sites whose pages may use the WebSocket; * for all"),
  mediaPorts: preset(values.portRange, "FIRST-LAST", "10000-19999", "UDP ports for RTP and RTCP"),
  mediaProcesses: preset(count, "N", availableParallelism(), "Most media processes to run", "one per core"),
  mediaTimeout: preset(seconds, "SECONDS", 60, "Time without media after which a caller is checked on"),
  prompts: optional(path, "DIR", "Folder of WAV files that replace the spoken prompts and tones"),
  recordings: optional(path, "DIR", "Folder for recordings; recordings in the data folder unless set"),
  turnUrls: optional(values.turnUrls, "LIST", "TURN servers for browsers that cannot reach the media ports"),
  turnSecret: optional(values.secret, "TEXT", "Secret shared with the TURN servers, for credentials that expire"),
  turnUsername: optional(values.secret, "TEXT", "Fixed TURN username, in place of a shared secret"),
  turnPassword: optional(values.secret, "TEXT", "Password of the fixed TURN username"),
  proxyMode: preset(
    values.proxyMode,
    "MODE",
    "stateful",
    "stateful tries a user's devices, stateless only the best, and redirect names them in a 302",
  ),
  ringTime: preset(seconds, "SECONDS", 20, "Time that devices ring before those of a lower q get their turn"),
  outboundUsers: optional(values.userNames, "LIST", "Users who may call other domains and trunks; * for all"),
  trunks: optional(values.trunks, "LIST", "Gateways for telephone numbers, each as PATTERN=URI"),
  trunkSources: optional(values.trunkSources, "LIST", "Addresses whose calls to users need no password"),
  smtpUrl: optional(values.smtpUrl, "URL", "SMTP server for the mail that scripts send"),
  mailFrom: optional(values.mailAddress, "ADDRESS", "Sender of that mail"),
  cplLookupUrls: optional(values.webUrls, "LIST", "URL prefixes under which scripts may look up locations"),
  sessionExpires: preset(seconds, "SECONDS", 1800, "Session timer interval to ask for (RFC 4028)"),
  minSessionExpires: preset(seconds, "SECONDS", 90, "Shortest session timer interval to accept"),
  digestAlgorithms: preset(values.digestAlgorithms, "LIST", "MD5", "MD5, SHA-256 or both, in the order offered"),
  nonceLifetime: preset(seconds, "SECONDS", 300, "Time until a digest nonce is stale"),
  authenticationTimeout: preset(seconds, "SECONDS", 60, "Time that a SIP connection has to authenticate"),
  logLevel: preset(values.logLevel, "LEVEL", "info", "trace, debug, info, warn, error, fatal or silent"),
  metricsToken: optional(values.bearerToken, "TEXT", "Turns on /metrics, for whoever sends this bearer token"),
  maxMessageBytes: preset(count, "N", 262_144, "Largest SIP message, also after inflating"),
  maxXmlDepth: preset(count, "N", 64, "Deepest nesting in an XML body"),
  maxContacts: preset(count, "N", 20, "Most registered contacts per user"),
  maxPublications: preset(count, "N", 20, "Most publications per user"),
  maxSubscriptions: preset(count, "N", 5000, "Most subscriptions per subscriber"),
  maxListEntries: preset(count, "N", 1000, "Most entries in a buddy list, in privacy rules, or in a list in a body"),
  maxParticipants: preset(count, "N", 1000, "Most participants per room"),
  maxRooms: preset(count, "N", 1000, "Most conferences from the factory at once"),
  maxRoomsPerUser: preset(count, "N", 20, "Most of those that one user has made"),
  maxCallsPerUser: preset(count, "N", 1000, "Most calls that one user has in rooms, invitations included"),
  maxGuestLinkLifetime: preset(seconds, "SECONDS", 1_209_600, "Longest life of a guest link"),
  maxConnections: preset(count, "N", 10_000, "Most open connections"),
  maxTransactions: preset(count, "N", 500_000, "Most SIP transactions at once"),
  minExpires: preset(seconds, "SECONDS", 60, "Shortest registration, publication or subscription"),
  maxExpires: preset(seconds, "SECONDS", 86_400, "Longest registration, publication or subscription"),
  defaultExpires: preset(seconds, "SECONDS", 3600, "Expiry when a request states none"),
});

/** Durations are whole seconds. `tlsPort` is set exactly when SIP over TLS is on. */
export type Settings = Readonly<z.output<typeof table>>;

export type SettingName = keyof Settings;

export interface Definition extends Description {
  readonly name: SettingName;
  /** The flag without its dashes, and the key in the file. */
  readonly key: string;
  readonly variable: string;
}

export const definitions: readonly Definition[] = table.keyof().options.map((name) => {
  const description = descriptions.get(table.shape[name]);
  if (description === undefined) throw new Error(`The setting ${name} has no description`);
  const key = keyOf(name);
  return { ...description, name, key, variable: `MOIM_${key.replaceAll("-", "_").toUpperCase()}` };
});

export function keyOf(name: SettingName): string {
  return name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
}
