import { createPrivateKey, X509Certificate } from "node:crypto";
import { readFile, stat } from "node:fs/promises";
import { isIP } from "node:net";
import { createSecureContext, rootCertificates } from "node:tls";
import type { Settings } from "../config/index.ts";
import { reasonOf } from "../config/system-error.ts";
import { isLoopback } from "./addresses.ts";
import { readOrEmpty } from "./binding.ts";
import { failure, ok, warning, type Verdict } from "./verdict.ts";

const DAY = 86_400_000;
/** Automatic renewal has happened well before this, if it works. */
const SOON = 14 * DAY;

type Chain = readonly [X509Certificate, ...X509Certificate[]];

function certificatesIn(pem: string): X509Certificate[] {
  const blocks = pem.match(/-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g) ?? [];
  return blocks.map((block) => new X509Certificate(block));
}

async function chainIn(flag: string, file: string): Promise<Chain | Verdict> {
  const remedy = `Give ${flag} a PEM file that the server's user can read.`;
  try {
    const [first, ...rest] = certificatesIn(await readFile(file, "utf8"));
    return first === undefined ? failure(`${file} holds no PEM certificate.`, remedy) : [first, ...rest];
  } catch (error) {
    return failure(`Cannot read ${file}: ${reasonOf(error)}.`, remedy);
  }
}

export async function* checkCertificates(settings: Settings, now: number): AsyncGenerator<Verdict> {
  const { tlsCert, tlsKey, tlsCa, host, domain, publicAddress } = settings;
  const authorities = tlsCa === undefined ? [] : await chainIn("--tls-ca", tlsCa);
  if ("status" in authorities) yield authorities;
  if (tlsCert === undefined || tlsKey === undefined) {
    const message = "None is set, so HTTPS uses a self-signed one and SIP over TLS is off.";
    yield isLoopback(host) ? ok(message) : warning(message, "Get a certificate, and set --tls-cert and --tls-key.");
    return;
  }
  const chain = await chainIn("--tls-cert", tlsCert);
  if ("status" in chain) {
    yield chain;
    return;
  }
  yield* checkKey(chain, tlsCert, tlsKey);
  yield* checkDates(chain, now);
  const name = domain ?? publicAddress;
  if (name !== undefined) yield checkName(chain[0], name);
  const extra = certificatesIn(await readOrEmpty(process.env.NODE_EXTRA_CA_CERTS ?? ""));
  yield checkChain(chain, [...("status" in authorities ? [] : authorities), ...extra]);
}

async function* checkKey([leaf]: Chain, certFile: string, keyFile: string): AsyncGenerator<Verdict> {
  try {
    const key = await readFile(keyFile);
    if (key.includes("ENCRYPTED")) {
      yield failure(`${keyFile} is protected by a passphrase.`, "Remove it: openssl pkey -in KEY -out NEW-KEY");
    } else if (leaf.checkPrivateKey(createPrivateKey(key))) {
      createSecureContext({ key, cert: await readFile(certFile) });
      yield ok("The key matches the certificate.");
    } else {
      yield failure(
        `${keyFile} is not the key of the first certificate in ${certFile}.`,
        "Give --tls-key the key that the certificate was issued for, and put the server's own certificate first.",
      );
    }
    if (((await stat(keyFile)).mode & 0o004) !== 0) {
      yield warning(`${keyFile} is open to every user.`, `chmod o-r ${keyFile}`);
    }
  } catch (error) {
    const remedy = "Give --tls-key a PEM private key that the server's user can read.";
    yield failure(`Cannot use ${keyFile}: ${reasonOf(error)}.`, remedy);
  }
}

function nameOf(distinguished: string | undefined): string {
  return /^CN=(.*)$/m.exec(distinguished ?? "")?.[1] ?? distinguished?.replaceAll("\n", ", ") ?? "no name";
}

function* checkDates(chain: Chain, now: number): Generator<Verdict> {
  const day = (time: string): string => new Date(time).toISOString().slice(0, 10);
  const renew = "Renew it, and send the server SIGHUP.";
  for (const [index, { subject, validFrom, validTo }] of chain.entries()) {
    const which = index === 0 ? "The certificate" : `The chain's certificate "${nameOf(subject)}"`;
    const left = Date.parse(validTo) - now;
    if (left < 0) yield failure(`${which} expired on ${day(validTo)}.`, renew);
    else if (Date.parse(validFrom) > now) {
      yield failure(`${which} is not valid until ${day(validFrom)}.`, "Check this machine's clock.");
    } else if (left < SOON) yield warning(`${which} expires on ${day(validTo)}.`, renew);
    else if (index === 0) yield ok(`${which} is valid until ${day(validTo)}.`);
  }
}

/** Only a warning, since clients may know the server by a name other than its SIP domain. */
function checkName(leaf: X509Certificate, name: string): Verdict {
  const covers = (wildcards: boolean): boolean =>
    (isIP(name) === 0 ? leaf.checkHost(name, { subject: "never", wildcards }) : leaf.checkIP(name)) !== undefined;
  const remedy = `Get one that has ${name} among its subject alternative names.`;
  if (covers(false)) return ok(`The certificate names ${name}.`);
  if (covers(true)) return warning(`Only a wildcard covers ${name}, which phones may refuse (RFC 5922 §7.2).`, remedy);
  return warning(`The certificate names ${leaf.subjectAltName ?? "no host"}, and not ${name}.`, remedy);
}

function issued(issuer: X509Certificate, certificate: X509Certificate): boolean {
  return certificate.checkIssued(issuer) && certificate.verify(issuer.publicKey);
}

function checkChain(chain: Chain, ownAuthorities: readonly X509Certificate[]): Verdict {
  const trusted = [...ownAuthorities, ...rootCertificates.map((pem) => new X509Certificate(pem))];
  const fullChain = "Give --tls-cert the full chain: the server's certificate, and then each issuer in turn.";
  for (const [index, certificate] of chain.entries()) {
    const root = trusted.find((authority) => authority.raw.equals(certificate.raw) || issued(authority, certificate));
    if (root !== undefined) return ok(`The chain leads to "${nameOf(root.subject)}", which is trusted here.`);
    const next = chain[index + 1];
    if (next !== undefined && !issued(next, certificate)) {
      return failure(`"${nameOf(next.subject)}" did not issue the certificate before it in the chain.`, fullChain);
    }
  }
  const { issuer, subject } = chain.at(-1) ?? chain[0];
  return issuer === subject
    ? warning(`The chain ends in "${nameOf(issuer)}", which signed itself.`, "Have every client trust that one.")
    : warning(`The chain lacks its issuer "${nameOf(issuer)}", which is no known authority.`, fullChain);
}
