import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { chmod, readdir, readFile, writeFile } from "node:fs/promises";
import { createServer, type AddressInfo } from "node:net";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { defaultSettings, type Settings } from "../../../server/config/index.ts";
import { checkAddresses, checkDomain } from "../../../server/doctor/addresses.ts";
import { checkCertificates } from "../../../server/doctor/certificates.ts";
import { checkDatabase } from "../../../server/doctor/database.ts";
import { checkPrompts, checkRecordings } from "../../../server/doctor/folders.ts";
import { checkOpenFiles } from "../../../server/doctor/limits.ts";
import { checkMediaPorts, checkPorts } from "../../../server/doctor/ports.ts";
import type { Verdict } from "../../../server/doctor/verdict.ts";
import { needs } from "../../support/programs.ts";
import { embeddedLocation, execute, onBothEngines, scratchFolder, storeAt } from "../store/engines.ts";

const DAY = 86_400_000;

/** What is not well, a line each. */
async function complaints(verdicts: AsyncIterable<Verdict>) {
  const lines: string[] = [];
  for await (const { status, message } of verdicts) if (status !== "ok") lines.push(`${status}: ${message}`);
  return lines.join("\n");
}

onBothEngines(
  (newLocation) => {
    test("a database is well before its first start and after it, but not once a newer version has had it", async () => {
      const location = await newLocation();
      expect(await complaints(checkDatabase(location))).toBe("");
      expect(await readdir(join(location.data, ".."))).toEqual([]);
      await (await storeAt(location)).close();
      expect(await complaints(checkDatabase(location))).toBe("");
      await execute(location, "delete from migrations where name > '0002'");
      expect(await complaints(checkDatabase(location))).toMatch(/^warning: The next start will migrate/);
      await execute(location, "insert into migrations values ('9999-later', '2099')");
      expect(await complaints(checkDatabase(location))).toMatch(/^failure: .*newer version/);
    });
  },
  (newLocation) => {
    test("a role without rights and a missing database are named", async () => {
      const location = await newLocation();
      await (await storeAt(location)).close();
      await execute(location, "create role reader login; grant select on all tables in schema public to reader");
      const at = (from: string, to: string) =>
        checkDatabase({ data: "", database: location.database!.replace(from, to) });
      expect(await complaints(at("moim@", "reader@"))).toMatch(/^failure: The role may not change entries, facts/);
      expect(await complaints(at("/moim_", "/absent_"))).toMatch(/^failure: .*does not exist/);
    });
  },
);

test("a damaged database and an open folder are found, and left as they are", async () => {
  const location = await embeddedLocation();
  await (await storeAt(location)).close();
  const file = join(location.data, "moim.db");
  const damaged = (await readFile(file)).fill(7, 5 * 4096, 6 * 4096);
  await writeFile(file, damaged);
  await chmod(location.data, 0o755);
  expect(await complaints(checkDatabase(location))).toMatch(/^warning: .*open to other users.*\nfailure: Cannot use/);
  expect(await readdir(location.data)).toEqual(["moim.db"]);
  expect((await readFile(file)).equals(damaged)).toBe(true);
});

test("a port that another program holds is a failure", async () => {
  const other = createServer().listen(0, "127.0.0.1");
  await once(other, "listening");
  onTestFinished(() => void other.close());
  const httpPort = (other.address() as AddressInfo).port;
  expect(await complaints(checkPorts(defaultSettings({ sipPort: 0, httpPort }), Promise.resolve(false)))).toMatch(
    new RegExp(`^failure: TCP ${httpPort} \\(--http-port\\) is held by (node|another)`),
  );
});

test.each<[Partial<Settings>, (settings: Settings) => AsyncIterable<Verdict>, RegExp]>([
  [{ host: "203.0.113.9" }, checkAddresses, /^failure: .*not an address of this machine/],
  [{}, checkAddresses, /^warning: Only this machine/],
  [{ publicAddress: "203.0.113.9" }, checkAddresses, /^failure: Only this machine/],
  [{ host: "0.0.0.0", publicAddress: "10.1.2.3" }, checkAddresses, /warning: .*cannot be reached from the Internet/],
  [{ host: "0.0.0.0", publicAddress: "2001:db8::1" }, checkAddresses, /failure: .*one IP version/],
  [{ mediaPorts: { first: 9501, last: 9502 } }, checkMediaPorts, /^failure: .*no free pair/],
  [{ mediaPorts: { first: 9500, last: 9507 } }, checkMediaPorts, /^warning: .*only 4/],
  [{ maxConnections: 2 ** 32 }, checkOpenFiles, /^warning: A process may open/],
])("%j is found wanting", async (settings, check, expected) => {
  expect(await complaints(check(defaultSettings(settings)))).toMatch(expected);
});

test("a prompt that cannot be played, one that is misnamed, and a file in place of a folder are named", async () => {
  const prompts = await scratchFolder();
  const settings = defaultSettings({ prompts, recordings: join(prompts, "joyn.wav", "recordings") });
  await writeFile(join(prompts, "joyn.wav"), "");
  expect(await complaints(checkPrompts(settings))).toMatch(/^warning: .*not used/);
  expect(await complaints(checkRecordings(settings))).toMatch(/^failure: .*joyn.wav: it is not a folder/);
  await writeFile(join(prompts, "join.wav"), "ID3");
  expect(await complaints(checkPrompts(settings))).toMatch(/^failure: .*join.wav/);
});

test("the domain is followed as a phone would follow it", async () => {
  const settings = defaultSettings({ domain: "example.test", publicAddress: "203.0.113.9", sipPort: 5070 });
  const given = (addresses: Record<string, string>, ...services: { name: string; port: number }[]) =>
    complaints(
      checkDomain(settings, {
        addresses: async (name) => (name in addresses ? [addresses[name]!] : Promise.reject(new Error("ENOTFOUND"))),
        services: async () => services,
      }),
    );
  expect(await given({})).toMatch("does not resolve");
  expect(await given({ "example.test": "203.0.113.1" })).toMatch("not this server");
  expect(await given({ "example.test": "203.0.113.9" })).toMatch("on port 5060, not 5070");
  expect(await given({ "sip.example.test": "203.0.113.9" }, { name: "sip.example.test", port: 5070 })).toBe("");
});

describe.runIf(needs("openssl"))("with openssl", () => {
  test("a certificate's key, dates, names and chain are checked", async () => {
    const cwd = await scratchFolder();
    function issue(name: string, issuer?: string) {
      const signer = issuer === undefined ? "" : ` -CA ${issuer}.pem -CAkey ${issuer}.key`;
      const subject = `-subj /CN=${name} -addext subjectAltName=DNS:${name}.test,DNS:*.${name}.test`;
      const key = `-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key`;
      execFileSync("openssl", `req -x509 -days 90 ${key} ${subject} -out ${name}.pem${signer}`.split(" "), {
        cwd,
        stdio: "pipe",
      });
    }
    issue("root");
    issue("middle", "root");
    issue("sip", "middle");
    async function given(chain: string[], overrides: Partial<Settings> = {}, days = 0) {
      const tlsCert = join(cwd, "chain");
      await writeFile(tlsCert, await Promise.all(chain.map((name) => readFile(join(cwd, `${name}.pem`)))));
      const files = { tlsCert, tlsKey: join(cwd, "sip.key"), tlsCa: join(cwd, "root.pem") };
      const settings = defaultSettings({ domain: "sip.test", ...files, ...overrides });
      return complaints(checkCertificates(settings, Date.now() + days * DAY));
    }
    const whole = ["sip", "middle"];

    expect(await given(whole)).toBe("");
    expect(await given(["sip"])).toMatch(/^warning: The chain lacks its issuer "middle"/);
    expect(await given(["sip", "root"])).toMatch(/^failure: "root" did not issue/);
    expect(await given(["middle", "sip"])).toMatch(/^failure: .*not the key of the first certificate/);
    expect(await given([])).toMatch(/^failure: .*no PEM certificate/);
    expect(await given(whole, { tlsKey: join(cwd, "absent") })).toMatch(/^failure: .*no such file/);
    expect(await given(whole, { domain: "other.test" })).toMatch(/^warning: .*and not other.test/);
    expect(await given(whole, { domain: "a.sip.test" })).toMatch(/^warning: Only a wildcard/);
    expect(await given(whole, {}, 80)).toMatch(/^warning: The certificate expires/);
    expect(await given(whole, {}, 91)).toMatch(/^failure: The certificate expired/);
    expect(await given(whole, {}, -1)).toMatch(/^failure: The certificate is not valid until/);
  });
});
