// Getting in to a real NATS and staying there, and what moim doctor says of it.
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { nkeys } from "@nats-io/transport-node";
import { describe, expect, test } from "vitest";
import type { Flags } from "../../../../server/config/index.ts";
import { checkNats } from "../../../../server/doctor/nats.ts";
import { authorityIn } from "../../../support/cluster/authority.ts";
import { freePort } from "../../../support/free-port.ts";
import { needs } from "../../../support/programs.ts";
import { scratchFolder } from "../../store/engines.ts";
import { listenAs } from "./listener.ts";
import { natsWith, realBus, settingsOf, until } from "./real.ts";

async function joined(flags: Flags) {
  const logged: string[] = [];
  const node = listenAs("a", await realBus(flags, { log: (_level, message) => logged.push(message) }));
  let count = 0;
  async function echoes() {
    node.bus.send("a", { head: ++count });
    await until(() => node.heard.length === count);
    return node.heard.at(-1) === `a: ${count}`;
  }
  return { ...node, logged, echoes };
}

const works = async (flags: Flags) => (await joined(flags)).echoes();

const refusal = (flags: Flags) =>
  realBus(flags).then(
    () => "let in",
    (error: Error) => error.message,
  );

async function doctor(flags: Flags) {
  const lines: string[] = [];
  for await (const { status, message } of checkNats(await settingsOf(flags))) lines.push(`${status}: ${message}`);
  return lines;
}

async function saved(text: string) {
  const file = join(await scratchFolder(), "user.creds");
  await writeFile(file, text);
  return file;
}

type KeyPair = ReturnType<typeof nkeys.createUser>;

function jwt(issuer: KeyPair, subject: KeyPair, nats: object) {
  const claims = { iss: issuer.getPublicKey(), sub: subject.getPublicKey(), nats: { version: 2, ...nats } };
  const parts = [{ typ: "JWT", alg: "ed25519-nkey" }, claims].map((part) => Buffer.from(JSON.stringify(part)));
  const signed = parts.map((part) => part.toString("base64url")).join(".");
  return `${signed}.${Buffer.from(issuer.sign(Buffer.from(signed))).toString("base64url")}`;
}

describe.runIf(needs("nats-server", "openssl"))("a connection to NATS", () => {
  test("names every server that it could not reach, and needs only one", async () => {
    const [one, other] = [await freePort(), await freePort()];
    const down = `nats://ann:hunter2@127.0.0.1:${one},nats://127.0.0.1:${other}`;
    expect(await refusal({ nats: down })).toBe(
      `Cannot connect to NATS at 127.0.0.1:${one}: connection refused; nor at 127.0.0.1:${other}: connection refused.`,
    );
    const { url } = await natsWith();
    expect(await works({ nats: `${down},${url}` })).toBe(true);
    expect(await doctor({ nats: down })).toEqual(Array(2).fill(expect.stringMatching(/^failure: .*refused/)));
    expect((await doctor({ nats: `${down},${url}` })).join()).toMatch(/^warning.*,warning.*,ok: NATS 2.* without TLS/);
  });

  test("leaves a server that falls silent for another", async () => {
    const [first, second] = [await natsWith(), await natsWith()];
    const a = await joined({ nats: `${first.url},${second.url}` });
    first.pause();
    await until(() => a.links.length === 2);
    expect(await a.echoes()).toBe(true);
    expect(a.logged).toEqual([
      `Lost NATS at ${first.address}: it has gone silent`,
      `Connected to NATS at ${second.address} again`,
    ]);
  });

  test("takes a user and password, and keeps trying while a restarted server refuses them", async () => {
    const allowing = (password: string) => `authorization { user: ann, password: "${password}" }`;
    const nats = await natsWith(allowing("p@ss/w,rd"));
    const refused = `Cannot connect to NATS at ${nats.address}: it refused the credentials`;
    expect(await refusal({ nats: `nats://ann:wrong@${nats.address}` })).toBe(`${refused}.`);
    const a = await joined({ nats: `nats://ann:p%40ss%2Fw%2Crd@${nats.address}` });
    await nats.kill();
    await nats.start(allowing("another"));
    await until(() => a.logged.includes(refused));
    await nats.kill();
    await nats.start(allowing("p@ss/w,rd"));
    await until(() => a.bus.isLinked);
    expect(await a.echoes()).toBe(true);
  });

  test("takes a token", async () => {
    const nats = await natsWith('authorization { token: "t0ken" }');
    expect(await works({ nats: `nats://t0ken@${nats.address}` })).toBe(true);
    expect(await refusal({ nats: nats.url })).toContain("it refused the credentials");
  });

  test("takes an NKey seed", async () => {
    const user = nkeys.createUser();
    const { url } = await natsWith(`authorization { users: [{ nkey: ${user.getPublicKey()} }] }`);
    expect(await works({ nats: url, natsCredentials: await saved(Buffer.from(user.getSeed()).toString()) })).toBe(true);
    expect(await refusal({ nats: url, natsCredentials: await saved("hunter2") })).toMatch(/holds no NATS credentials/);
    expect(await refusal({ nats: url, natsCredentials: "/no/such" })).toMatch(/Cannot read \/no\/such: no such file/);
  });

  test("takes a credentials file, also as Windows saves it", async () => {
    const [operator, account, user] = [nkeys.createOperator(), nkeys.createAccount(), nkeys.createUser()];
    const unlimited = { subs: -1, data: -1, payload: -1 };
    const accountJwt = jwt(operator, account, { type: "account", limits: { ...unlimited, conn: -1 } });
    const { url } = await natsWith(`operator: "${jwt(operator, operator, { type: "operator" })}"
      resolver: MEMORY
      resolver_preload: { ${account.getPublicKey()}: "${accountJwt}" }`);
    const block = (title: string, text: string) => `-----BEGIN ${title}-----\r\n${text}\r\n------END ${title}------`;
    const blocks = [
      block("NATS USER JWT", jwt(account, user, { type: "user", ...unlimited })),
      block("USER NKEY SEED", Buffer.from(user.getSeed()).toString()),
    ];
    expect(await works({ nats: url, natsCredentials: await saved(`\ufeff${blocks.join("\r\n\r\n")}`) })).toBe(true);
    expect(await refusal({ nats: url })).toContain("it refused the credentials");
  });

  test("is refused when its user may not use the subjects", async () => {
    const users = (...allowed: string[]) =>
      allowed.map((to) => `{ user: ${to}, password: pw, permissions: { publish: "${to}.>", subscribe: "${to}.>" } }`);
    const { address } = await natsWith(`authorization { users: [${users("moim", "other").join()}] }`);
    expect(await works({ nats: `nats://moim:pw@${address}` })).toBe(true);
    const barred = { nats: `nats://other:pw@${address}` };
    expect(await refusal(barred)).toContain("may not publish and subscribe to moim.>");
    expect(await doctor(barred)).toEqual([expect.stringMatching(/^failure.*may not publish/)]);
  });

  test("is given up when a message is refused later", async () => {
    const { address } = await natsWith(
      'authorization { users: [{ user: ann, password: pw, permissions: { publish: "moim.*.trial" } }] }',
    );
    const a = await joined({ nats: `nats://ann:pw@${address}` });
    await until(() => a.links.length > 0);
    expect(a.logged[0]).toMatch(/^Lost NATS.*Permissions Violation/);
  });

  test("is refused when max_payload leaves no room", async () => {
    expect(await refusal({ nats: (await natsWith("max_payload: 512")).url })).toContain("max_payload of 512");
  });

  test("checks the server's certificate and shows its own", async () => {
    const folder = await scratchFolder();
    const [authority, other] = [await authorityIn(folder), await authorityIn(folder, "other")];
    const [server, client] = [await authority.issue("127.0.0.1"), await authority.issue("moim")];
    const tlsWith = ({ cert, key }: typeof server) =>
      `tls { cert_file: "${cert}", key_file: "${key}", ca_file: "${authority.ca}", verify: true }`;
    const nats = await natsWith(tlsWith(server));
    const flags = { nats: `tls://${nats.address}`, natsCa: authority.ca, natsCert: client.cert, natsKey: client.key };

    expect(await works(flags)).toBe(true);
    expect(await doctor(flags)).toEqual([expect.stringMatching(/^ok: .* over TLS/)]);
    expect(await refusal({ ...flags, natsCa: other.ca })).toContain("its certificate is not trusted");
    expect(await refusal({ ...flags, natsCa: client.key })).toContain("holds no PEM certificate");
    expect(await refusal({ ...flags, natsKey: server.key })).toContain("are not a certificate and its key");
    expect(await refusal({ nats: flags.nats, natsCa: authority.ca })).toContain("wants a client certificate");

    await nats.kill();
    await nats.start(tlsWith(await authority.issue("localhost")));
    expect(await refusal(flags)).toContain("its certificate is for another name");
    expect(await works({ ...flags, nats: `tls://localhost:${nats.port}` })).toBe(true);
  });

  test("never falls back from TLS", async () => {
    expect(await refusal({ nats: `tls://${(await natsWith()).address}` })).toContain("it does not offer TLS");
  });

  test("the doctor finds servers that are not one cluster", async () => {
    const lines = await doctor({ nats: `${(await natsWith()).url},${(await natsWith()).url}` });
    expect(lines.at(-1)).toMatch(/^failure: .* does not come out at/);
  });
});
