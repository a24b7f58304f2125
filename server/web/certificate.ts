import { X509Certificate } from "node:crypto";
import { isIP } from "node:net";
import type { Store } from "../store/index.ts";

export interface Identity {
  readonly cert: Buffer;
  readonly key: Buffer;
}

const DAY = 24 * 3600_000;
/** Apple's systems refuse a certificate that is valid for more than 825 days. */
const VALID_FOR = 820 * DAY;
const REPLACED_BEFORE_END = 90 * DAY;

async function generate(hosts: readonly string[], now: number): Promise<string> {
  const selfsigned = await import("selfsigned");
  const altNames = [...new Set(hosts)].map((host) =>
    isIP(host) === 0 ? { type: 2 as const, value: host } : { type: 7 as const, ip: host },
  );
  const pair = await selfsigned.generate([{ name: "commonName", value: "Moim" }], {
    keyType: "ec",
    algorithm: "sha256",
    notBeforeDate: new Date(now - DAY),
    notAfterDate: new Date(now + VALID_FOR),
    extensions: [
      { name: "basicConstraints", cA: false },
      { name: "extKeyUsage", serverAuth: true },
      { name: "subjectAltName", altNames },
    ],
  });
  return JSON.stringify({ cert: pair.cert, key: pair.private });
}

/** A self-signed certificate. It is kept, so that a browser that has accepted it does not ask again after a restart. */
export async function generatedIdentity(
  facts: Store["facts"],
  hosts: readonly string[],
  now: number,
): Promise<Identity> {
  for (let generation = 1; ; generation++) {
    const name = `certificate:${generation}`;
    const stored = (await facts.fact(name)) ?? (await facts.settleFact(name, await generate(hosts, now)));
    const { cert, key } = JSON.parse(stored) as { cert: string; key: string };
    if (Date.parse(new X509Certificate(cert).validTo) - now > REPLACED_BEFORE_END) {
      return { cert: Buffer.from(cert), key: Buffer.from(key) };
    }
  }
}
