import { CONFIG_VARIABLE, fromEnvironment, fromFlags, type Environment, type Flags, type Source } from "./sources.ts";
import { definitions, keyOf, table, type SettingName, type Settings } from "./table.ts";

/** Flags over `MOIM_*` variables over the file. Rejects with one line that says what to mend and where. */
export async function resolveSettings(flags: Flags, environment: Environment = process.env): Promise<Settings> {
  const file = flags.config ?? (environment[CONFIG_VARIABLE] || undefined);
  const sources = [fromEnvironment(environment), fromFlags(flags)];
  if (file !== undefined) {
    const { fromFile } = await import("./file.ts");
    sources.unshift(await fromFile(file));
  }
  const stated = merge(sources);
  const settings = withDerived(check(stated), (name) => stated.has(name));
  refuseContradictions(settings);
  return settings;
}

/** The defaults, whatever the environment says. */
export function defaultSettings(overrides: Partial<Settings> = {}): Settings {
  return withDerived({ ...table.parse({}), ...overrides }, (name) => name in overrides);
}

function merge(weakestFirst: readonly Source[]): Source {
  const stated: Source = new Map();
  for (const source of weakestFirst) {
    // The two are one choice, so a data folder also overrides a database from a weaker source.
    if (source.has("data")) stated.delete("database");
    for (const [name, statement] of source) stated.set(name, statement);
  }
  return stated;
}

function check(stated: Source): Settings {
  const result = table.safeParse(Object.fromEntries([...stated].map(([name, { value }]) => [name, value])));
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const name = definitions.find((definition) => definition.name === issue?.path[0])?.name;
  const statement = name && stated.get(name);
  // A database URL may hold a password.
  const given = SECRETS.includes(name) ? "" : `, not ${JSON.stringify(statement?.value)}`;
  throw new Error(`${statement?.origin} must be ${issue?.message}${given}.`);
}

/** Defaults that follow other settings, so that moving one bound never makes an untouched setting wrong. */
function withDerived(settings: Settings, isStated: (name: SettingName) => boolean): Settings {
  const { sipPort, tlsCert, minExpires, maxExpires, defaultExpires, sessionExpires, minSessionExpires } = settings;
  const nextPort = sipPort === 0 ? 0 : sipPort + 1;
  return {
    ...settings,
    ...(tlsCert !== undefined && { tlsPort: settings.tlsPort ?? nextPort }),
    ...(!isStated("defaultExpires") && { defaultExpires: Math.min(Math.max(defaultExpires, minExpires), maxExpires) }),
    ...(!isStated("sessionExpires") && { sessionExpires: Math.max(sessionExpires, minSessionExpires) }),
  };
}

const NEEDS = [
  ["natsCredentials", "nats"],
  ["natsCa", "nats"],
  ["natsCert", "nats"],
  ["natsCert", "natsKey"],
  ["natsKey", "natsCert"],
  ["tlsCert", "tlsKey"],
  ["tlsKey", "tlsCert"],
  ["tlsPort", "tlsCert"],
  ["turnSecret", "turnUrls"],
  ["turnUsername", "turnUrls"],
  ["turnUsername", "turnPassword"],
  ["turnPassword", "turnUsername"],
  ["smtpUrl", "mailFrom"],
] as const;

/** An error never repeats their values. */
const SECRETS: readonly unknown[] = [
  "database",
  "nats",
  "turnSecret",
  "turnPassword",
  "trunks",
  "smtpUrl",
  "metricsToken",
];

const AT_MOST = [
  ["minExpires", "maxExpires"],
  ["minExpires", "defaultExpires"],
  ["defaultExpires", "maxExpires"],
  ["minSessionExpires", "sessionExpires"],
] as const;

const DIFFERENT = [
  ["sipPort", "httpPort"],
  ["sipPort", "tlsPort"],
  ["httpPort", "tlsPort"],
] as const;

function refuseContradictions(settings: Settings): void {
  if (settings.nats !== undefined && settings.database === undefined) {
    throw new Error("nats needs database as well: the nodes of a cluster share one PostgreSQL database.");
  }
  for (const [one, other] of NEEDS) {
    if (settings[one] !== undefined && settings[other] === undefined) {
      throw new Error(`${keyOf(one)} needs ${keyOf(other)} as well.`);
    }
  }
  for (const [low, high] of AT_MOST) {
    if (settings[low] > settings[high]) {
      throw new Error(`${keyOf(low)} (${settings[low]}) must not be above ${keyOf(high)} (${settings[high]}).`);
    }
  }
  for (const [one, other] of DIFFERENT) {
    if (settings[one] !== 0 && settings[one] === settings[other]) {
      throw new Error(`${keyOf(one)} and ${keyOf(other)} must differ, but both are ${settings[one]}.`);
    }
  }
  if (
    settings.turnUrls !== undefined &&
    (settings.turnSecret === undefined) === (settings.turnUsername === undefined)
  ) {
    throw new Error("turn-urls needs either turn-secret, or turn-username and turn-password.");
  }
  if ((settings.tlsPort ?? 0) > 65_535) throw new Error("No port follows sip-port 65535, so set tls-port.");
}
