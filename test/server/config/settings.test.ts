import { readFile, writeFile } from "node:fs/promises";
import { availableParallelism } from "node:os";
import { dirname, join } from "node:path";
import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { defaultSettings, definitions, resolveSettings, type Flags } from "../../../server/config/index.ts";
import { scratchFolder } from "../store/engines.ts";

async function configFile(contents: string | Buffer): Promise<string> {
  const file = join(await scratchFolder(), "moim.toml");
  await writeFile(file, contents);
  return file;
}

const CERTIFICATE = { tlsCert: "cert.pem", tlsKey: "key.pem" };

test("with nothing stated the server is on loopback with an embedded database and no TLS", async () => {
  const settings = await resolveSettings({}, {});
  expect(settings).toEqual(defaultSettings());
  expect(settings).toMatchObject({
    data: "./data",
    host: "127.0.0.1",
    sipPort: 5060,
    mediaPorts: { first: 10_000, last: 19_999 },
    mediaProcesses: availableParallelism(),
    digestAlgorithms: ["MD5"],
  });
  expect([settings.database, settings.tlsPort]).toEqual([undefined, undefined]);
});

test("flags override variables, which override the file", async () => {
  const config = await configFile("sip-port = 1\nhttp-port = 2\nmax-rooms = 3\nmax-contacts = 4");
  const environment = { MOIM_CONFIG: config, MOIM_SIP_PORT: "10", MOIM_HTTP_PORT: "20", MOIM_MAX_CONTACTS: "" };
  expect(await resolveSettings({ sipPort: "100" }, environment)).toMatchObject({
    sipPort: 100,
    httpPort: 20,
    maxRooms: 3,
    maxContacts: 4,
  });
});

test("a data folder overrides a database from a weaker source only", async () => {
  const database = "postgres://db.example/moim";
  expect((await resolveSettings({ data: "here" }, { MOIM_DATABASE: database })).database).toBeUndefined();
  expect((await resolveSettings({}, { MOIM_DATA: "here", MOIM_DATABASE: database })).database).toBe(database);
});

test("values are read as people write them", async () => {
  const flags = { domain: "SIP.Example.com.", host: "[::1]", digestAlgorithms: "sha256, md5", logLevel: "DEBUG" };
  expect(await resolveSettings({ ...flags, mediaPorts: "4000 - 4100", publicAddress: "localhost" }, {})).toMatchObject({
    domain: "sip.example.com",
    host: "::1",
    publicAddress: "127.0.0.1",
    digestAlgorithms: ["SHA-256", "MD5"],
    logLevel: "debug",
    mediaPorts: { first: 4000, last: 4100 },
  });
});

test("paths in the file are relative to the file", async () => {
  const config = await configFile('data = "state"\ntls-ca = "/etc/ca.pem"');
  expect(await resolveSettings({ config }, {})).toMatchObject({
    data: join(dirname(config), "state"),
    tlsCa: "/etc/ca.pem",
  });
});

test("a certificate turns TLS on at the port after SIP's", async () => {
  const tlsPortOf = async (flags: Flags) => (await resolveSettings({ ...CERTIFICATE, ...flags }, {})).tlsPort;
  expect(await tlsPortOf({ sipPort: "5070" })).toBe(5071);
  expect(await tlsPortOf({ sipPort: "0" })).toBe(0);
  expect(await tlsPortOf({ tlsPort: "443" })).toBe(443);
  expect(defaultSettings(CERTIFICATE).tlsPort).toBe(5061);
});

test("an unstated default stays within the bounds that were stated", async () => {
  expect(await resolveSettings({ maxExpires: "600", minSessionExpires: "2000" }, {})).toMatchObject({
    defaultExpires: 600,
    sessionExpires: 2000,
  });
});

test.each<[Flags, string]>([
  [{ sipPort: "65536" }, '--sip-port must be a port number from 0 to 65535, not "65536".'],
  [{ sipPort: "" }, "--sip-port must be a port number"],
  [{ nonceLifetime: "5m" }, "--nonce-lifetime must be a whole number of seconds"],
  [{ maxExpires: "9999999" }, "from 1 to 2147483"],
  [{ maxRooms: "0" }, "--max-rooms must be a whole number, 1 or more"],
  [{ host: "example.com" }, "--host must be an IP address"],
  [{ domain: "sip:example.com" }, "--domain must be a host name"],
  [{ mediaPorts: "2000-1000" }, "--media-ports must be a range"],
  [{ digestAlgorithms: "MD5,SHA-1" }, "--digest-algorithms must be a list of MD5 and SHA-256"],
  [{ logLevel: "loud" }, "--log-level must be one of trace,"],
  [{ tlsCert: "cert.pem" }, "tls-cert needs tls-key as well."],
  [{ tlsPort: "5061" }, "tls-port needs tls-cert as well."],
  [{ ...CERTIFICATE, sipPort: "65535" }, "set tls-port"],
  [{ sipPort: "8080" }, "sip-port and http-port must differ, but both are 8080."],
  [{ maxExpires: "30" }, "min-expires (60) must not be above max-expires (30)."],
  [{ config: "absent.toml" }, "Cannot read absent.toml: no such file or directory."],
])("%j is refused with its cause", async (flags, message) => {
  await expect(resolveSettings(flags, {})).rejects.toThrow(message);
});

test.each([
  ["\nsip-prot = 5060", 'line 2: "sip-prot" is not a setting. Did you mean "sip-port"?'],
  ["maxXmlDepth = 3", 'Did you mean "max-xml-depth"?'],
  ["colour = 3", '"colour" is not a setting. "moim serve --help" lists them.'],
  ["[sip]\nport = 5060", "line 1: [sip] is a section"],
  ["# ports\n\nsip-port = 1.5", "line 3: sip-port must be a port number from 0 to 65535, not 1.5."],
  ["sip-port = 1\ndomain = example.com", "line 2: invalid value"],
])("the file %j is refused with line and cause", async (contents, message) => {
  await expect(resolveSettings({ config: await configFile(contents) }, {})).rejects.toThrow(message);
});

test("a mistyped variable is named, and those that Kubernetes adds are ignored", async () => {
  await expect(resolveSettings({}, { MOIM_SIPPORT: "1" })).rejects.toThrow(
    "MOIM_SIPPORT is not a setting. Did you mean MOIM_SIP_PORT?",
  );
  const kubernetes = { MOIM_PORT: "tcp://10.0.0.1:80", MOIM_SERVICE_HOST: "10.0.0.1", MOIM_PORT_80_TCP_PORT: "80" };
  expect(await resolveSettings({}, kubernetes)).toEqual(defaultSettings());
});

test("an error never repeats a database password", async () => {
  const unquoted = await configFile("database = postgres://moim:hunter2@db/moim");
  for (const flags of [{ database: "mysql://moim:hunter2@db/moim" }, { config: unquoted }]) {
    await expect(resolveSettings(flags, {})).rejects.toThrow(/^(?!.*hunter2)/s);
  }
});

test.each([
  ["UTF-8 with a byte-order mark", "utf-8", true, "Büro"],
  ["UTF-16", "utf-16le", true, "사무실"],
  ["big-endian UTF-16 without a byte-order mark", "utf-16be", false, "사무실"],
  ["Windows-1252", "windows-1252", false, "Büro"],
  ["CP949", "cp949", false, "사무실"],
])("a file in %s reads like a clean one", async (_, encoding, addBOM, folder) => {
  const text = `# ${folder}\r\ndata = "/srv/${folder}"\r\ndigest-algorithms = ["SHA-256"]\r\n`;
  const config = await configFile(iconv.encode(text, encoding, { addBOM }));
  expect(await resolveSettings({ config }, {})).toMatchObject({
    data: `/srv/${folder}`,
    digestAlgorithms: ["SHA-256"],
  });
});

test("comments in an unknown code page and no-break spaces do no harm", async () => {
  const bytes = Buffer.concat([
    iconv.encode("# Настройки\n", "windows-1251"),
    Buffer.from("sip-port\u00a0=\u00a05070"),
  ]);
  expect((await resolveSettings({ config: await configFile(bytes) }, {})).sipPort).toBe(5070);
});

test("the manual lists every setting with its variable, default and meaning", async () => {
  const manual = await readFile(new URL("../../../docs/settings.md", import.meta.url), "utf8");
  const rows = manual
    .split("\n")
    .filter((line) => line.startsWith("| `"))
    .map((line) => line.split("|").slice(1, -1))
    .map((cells) => cells.map((cell) => cell.replaceAll("`", "").trim()));
  expect(rows).toEqual(
    definitions.map(({ key, variable, shownDefault, meaning }) => [key, variable, shownDefault ?? "", meaning]),
  );
});

test.each([
  ["domain = “example.com”", /line 2: .*straight quotation marks/],
  ['data = "C:\\Moim\\data"', /line 2: .*'single quotation marks'/],
  ["; ports", /line 2: .*comment with #/],
  ["MOIM_SIP_PORT = 5070", /line 2: .*Did you mean "sip-port"/],
])("the slip in %s is named with its cure", async (line, message) => {
  await expect(resolveSettings({ config: await configFile(`\n${line}\n`) }, {})).rejects.toThrow(message);
});
