// One connection to one NATS server, or the reason why there is none.
import { X509Certificate } from "node:crypto";
import { isIP } from "node:net";
import { createSecureContext } from "node:tls";
import {
  connect,
  credsAuthenticator,
  nkeyAuthenticator,
  type Authenticator,
  type NatsConnection,
  type NodeConnectionOptions,
} from "@nats-io/transport-node";
import type { NatsServer, Settings } from "../../config/index.ts";
import { reasonOf } from "../../config/system-error.ts";
import { readTextFile } from "../../config/text-file.ts";
import { doneWithin } from "../../deadline.ts";

export type NatsSettings = Pick<Settings, "nats" | "natsCredentials" | "natsCa" | "natsCert" | "natsKey" | "nodeName">;

const PATIENCE_MS = 3000;
const LEAST_PAYLOAD = 4096;

/** Its message is a cause, with no secret in it. */
class NatsFailure extends Error {
  readonly remedy: string;

  constructor(cause: string, remedy: string) {
    super(cause);
    this.remedy = remedy;
  }
}

export function nameOf({ host, port }: NatsServer): string {
  return `${isIP(host) === 6 ? `[${host}]` : host}:${port}`;
}

/**
 * Files are read for each connection, so that renewed ones need no restart. Rejects with a `NatsFailure`.
 * `trial` is a subject that nobody else needs.
 */
export async function dial(server: NatsServer, settings: NatsSettings, trial: string): Promise<NatsConnection> {
  let connection: NatsConnection | undefined;
  try {
    connection = await connect({
      servers: nameOf(server),
      name: `moim ${settings.nodeName ?? ""}`.trim(),
      user: server.user,
      pass: server.password,
      token: server.token,
      authenticator: await authenticatorOf(settings),
      tls: await tlsOf(server, settings),
      timeout: PATIENCE_MS,
      // The client's own reconnection tries one server at a time, and waits out each that is silent.
      reconnect: false,
      ignoreClusterUpdates: true,
      resolve: false,
      noAsyncTraces: true,
    });
    await requireFit(connection, trial);
    return connection;
  } catch (error) {
    await connection?.close();
    throw failureOf(error);
  }
}

/** NATS lets in a user who may not use our subjects, and then drops what is sent. */
async function requireFit(connection: NatsConnection, trial: string): Promise<void> {
  const maxPayload = connection.info?.max_payload ?? 0;
  if (maxPayload < LEAST_PAYLOAD) {
    throw new NatsFailure(`its max_payload of ${maxPayload} is below ${LEAST_PAYLOAD}`, "Raise max_payload in NATS.");
  }
  let hasEchoed = false;
  connection.subscribe(trial, { max: 1, callback: (error) => void (hasEchoed ||= error === null) });
  connection.publish(trial);
  if (!(await doneWithin(PATIENCE_MS, connection.flush()))) throw new Error("timeout");
  if (!hasEchoed) {
    throw new NatsFailure("its user may not publish and subscribe to moim.>", "Mend the user's permissions in NATS.");
  }
}

async function read(file: string): Promise<string> {
  try {
    return (await readTextFile(file, { format: "plain text", remedy: "copy it again" })).text;
  } catch (error) {
    throw new NatsFailure(reasonOf(error).replace(/\.$/, ""), "Mend the path, or the file's permissions.");
  }
}

async function authenticatorOf({ natsCredentials: file }: NatsSettings): Promise<Authenticator | undefined> {
  if (file === undefined) return undefined;
  const text = `${await read(file)}\n`;
  const seed = /^\s*(SU[A-Z2-7]{56})\s*$/m.exec(text)?.[1];
  const isBareSeed = seed !== undefined && !text.includes("USER JWT");
  const authenticator = isBareSeed ? nkeyAuthenticator(Buffer.from(seed)) : credsAuthenticator(Buffer.from(text));
  try {
    authenticator("trial");
  } catch {
    const remedy = "Give nats-credentials the .creds file that nsc makes, or a file with a user's NKey seed.";
    throw new NatsFailure(`${file} holds no NATS credentials`, remedy);
  }
  return authenticator;
}

async function tlsOf(server: NatsServer, settings: NatsSettings): Promise<NodeConnectionOptions["tls"]> {
  const { natsCa, natsCert, natsKey } = settings;
  if (!server.tls && natsCa === undefined && natsCert === undefined) return undefined;
  const [ca, cert, key] = await Promise.all(
    [natsCa, natsCert, natsKey].map(async (file) => (file === undefined ? undefined : read(file))),
  );
  try {
    if (ca !== undefined) new X509Certificate(ca);
  } catch {
    throw new NatsFailure(`${natsCa} holds no PEM certificate`, "Give nats-ca the authority's certificate in PEM.");
  }
  try {
    createSecureContext({ cert, key });
  } catch {
    const remedy = "Give nats-cert and nats-key a certificate and its own key, in PEM and without a passphrase.";
    throw new NatsFailure(`${natsCert} and ${natsKey} are not a certificate and its key`, remedy);
  }
  // The client hands these to Node, which without `host` checks an IP address's certificate against "localhost".
  const identity = { host: server.host, ...(isIP(server.host) === 0 && { servername: server.host }) };
  return { ca, cert, key, ...identity };
}

const REACH = "See that NATS runs, and that the URL leads to its port for clients.";

const KNOWN_FAILURES = [
  [
    /authoriz|authentic/i,
    "it refused the credentials",
    "Mend the user and password or the token in the URL, or nats-credentials.",
  ],
  [/does not support 'tls'/, "it does not offer TLS", "Turn on TLS in NATS, or use nats:// without nats-ca."],
  [
    /alert (bad certificate|certificate|unknown ca)/,
    "it wants a client certificate that it trusts",
    "Set nats-cert and nats-key.",
  ],
  [/altnames|cert's CN/, "its certificate is for another name", "Use tls:// with a name that the certificate has."],
  [/unexpected response/, "what answers there is not NATS", REACH],
  [/^timeout/i, `it did not answer in ${PATIENCE_MS / 1000} s`, REACH],
  [/undefined error|^closed|disconnected/i, "it closed the connection", "Look in NATS's log for the reason."],
] as const;

export function failureOf(error: unknown): NatsFailure {
  if (error instanceof NatsFailure) return error;
  if (error instanceof AggregateError) return failureOf(error.errors[0]);
  const reason = reasonOf(error).split("\n", 1)[0] ?? "";
  const known = KNOWN_FAILURES.find(([sign]) => sign.test(reason));
  if (known !== undefined) return new NatsFailure(known[1], known[2]);
  if (!/certificate/.test(reason)) return new NatsFailure(reason, REACH);
  return new NatsFailure(`its certificate is not trusted (${reason})`, "Give nats-ca the authority that signed it.");
}
