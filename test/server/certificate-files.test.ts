import { generateKeyPairSync } from "node:crypto";
import { mkdtemp, rename, rm, symlink, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { CertificateFiles } from "../../server/certificate-files.ts";
import { certificateFor } from "../support/certificates.ts";
import { VirtualClock } from "../support/virtual/clock.ts";

const DAY = 24 * 3600_000;
const NOW = new VirtualClock().now();
const ending = (days: number) =>
  certificateFor("example.test", { notBeforeDate: new Date(NOW - 80 * DAY), notAfterDate: new Date(NOW + days * DAY) });

async function following(days = 60) {
  const folder = await mkdtemp(join(tmpdir(), "moim-certificates-"));
  onTestFinished(() => rm(folder, { recursive: true }));
  let versions = 0;
  /** As certbot does it: a new file, and the link swapped. */
  async function put(name: string, text: string) {
    const file = join(folder, `${name}${++versions}`);
    await writeFile(file, text);
    await symlink(file, `${file}.link`);
    await rename(`${file}.link`, join(folder, name));
  }
  const first = await ending(days);
  await Promise.all([put("cert", first.cert), put("key", first.key)]);
  const clock = new VirtualClock();
  const lines: string[] = [];
  const presented: string[] = [];
  const paths = { tlsCert: join(folder, "cert"), tlsKey: join(folder, "key") };
  const files = await CertificateFiles.open(paths, clock, (level, message, details) => {
    lines.push(`${level} ${message} ${JSON.stringify(details)}`);
  });
  files.follow(({ cert }) => presented.push(String(cert)));
  async function polls(count: number) {
    for (let poll = 0; poll < count; poll++) {
      await clock.advance(1000);
      while (clock.pending === 0) await nextTurn();
    }
  }
  return { files, first, paths, put, polls, lines, presented };
}

test("a renewal whose links are swapped one after the other is taken up without complaint", async () => {
  const { put, polls, lines, presented, files } = await following();
  const next = await ending(90);
  await put("key", next.key);
  await polls(1);
  await put("cert", next.cert);
  await polls(5);
  expect(presented).toEqual([next.cert]);
  expect(lines).toEqual([expect.stringMatching(`^info The certificate was reloaded.*${next.serial}`)]);
  expect(files.end).toBe(NOW + 90 * DAY);
});

test("a certificate whose key comes much later is refused once, and then taken up", async () => {
  const { paths, polls, lines, presented } = await following();
  const next = await ending(90);
  await writeFile(paths.tlsCert, next.cert);
  await polls(6);
  expect(lines).toEqual([expect.stringMatching(/^error .*the key belongs to another certificate/)]);
  await writeFile(paths.tlsKey, next.key);
  await polls(2);
  expect(presented).toEqual([next.cert]);
});

test("a bad pair is refused with its cause, and the old one stays", async () => {
  const { files, first, paths, put, lines, presented } = await following();
  const [next, expired] = [await ending(90), await ending(-1)];
  const otherKind = generateKeyPairSync("ed25519").privateKey.export({ type: "pkcs8", format: "pem" }).toString();
  for (const [cert, key, cause] of [
    [next.cert, otherKind, "belongs to another certificate"],
    [next.cert.slice(0, 200), next.key, "not a PEM certificate"],
    [next.cert + next.cert.slice(0, 200), next.key, "not a PEM certificate"],
    [next.cert, "", "not a PEM certificate"],
    [expired.cert, expired.key, "It expired on Dec 31"],
  ] as const) {
    await Promise.all([put("cert", cert), put("key", key)]);
    await files.reload();
    expect(lines.pop()).toMatch(new RegExp(`^error .*${cause}`));
  }
  await rm(paths.tlsKey);
  await files.reload();
  expect(lines.pop()).toMatch(/Cannot read the file of --tls-key/);
  expect(presented).toEqual([]);
  expect(String(files.identity.cert)).toBe(first.cert);
});

test("a certificate near its end is warned of, and not at every poll", async () => {
  const { polls, lines } = await following(10);
  await polls(3);
  expect(lines).toEqual([expect.stringMatching(/^warn The certificate expires soon/)]);
});
