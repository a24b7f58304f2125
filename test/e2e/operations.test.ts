import { once } from "node:events";
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { connect } from "node:tls";
import Libsql from "libsql";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { certificateFor } from "../support/certificates.ts";
import { DOMAIN, ServerProcess } from "../support/server-process.ts";
import { SocketClient } from "../support/socket-client.ts";

const TOKEN = "a-token-of-the-tests";
const OFFER = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio 40000 RTP/AVP 0\r\n";
const PATIENTLY = { timeout: 10_000, interval: 20 };

let server: ServerProcess;
beforeAll(async () => {
  const env = { MOIM_METRICS_TOKEN: TOKEN };
  server = await ServerProcess.start({ users: ["ann", "bo"], rooms: ["lounge"], tls: true, env });
});
afterAll(() => server.close());

const get = (path: string, token?: string) =>
  fetch(server.url + path, { headers: token === undefined ? {} : { authorization: `Bearer ${token}` } });
const fileOf = (name: string) => join(server.data, "..", name);

async function metrics() {
  const lines = (await (await get("/metrics", TOKEN)).text()).matchAll(/^(\w\S*) (\S+)$/gm);
  return Object.fromEntries([...lines].map(([, name, value]) => [name, Number(value)]));
}

async function serialAt(port: number) {
  const socket = connect({ host: "127.0.0.1", port, rejectUnauthorized: false });
  await once(socket, "secureConnect");
  const { serialNumber } = socket.getPeerCertificate();
  socket.destroy();
  return serialNumber;
}

test("metrics need the token, even from this machine", async () => {
  expect([(await get("/metrics")).status, (await get("/metrics", `${TOKEN}x`)).status]).toEqual([401, 401]);
});

test("metrics follow requests, guessing, a call and the death of its media process", async () => {
  const ann = await SocketClient.open("ann", server.sipPort, { protocol: "TCP" });
  await ann.register();
  const guesser = await SocketClient.open("nobody", server.sipPort);
  await vi.waitUntil(async () => (await guesser.register()).status === 503, { ...PATIENTLY, interval: 1 });
  expect((await ann.request("INVITE", "lounge", [["Content-Type", "application/sdp"]], OFFER)).status).toBe(200);

  const seen = await metrics();
  expect(seen).toMatchObject({
    'moim_sip_responses_total{direction="sent",method="REGISTER",status="200"}': 1,
    'moim_sip_answer_seconds_count{method="INVITE"}': 2,
    'moim_authentication_failures_total{over="SIP"}': 10,
    'moim_sip_refusals_total{reason="password_guessing"}': 1,
    'moim_sip_connections{transport="TCP"}': 1,
    'moim_table_entries{table="bindings"}': 1,
    moim_rooms: 1,
    moim_participants: 1,
    moim_media_processes: 1,
    moim_ready: 1,
  });
  for (const name of [
    "timers",
    "media_cpu_seconds_total",
    "media_resident_memory_bytes",
    "store_commit_seconds_count",
  ]) {
    expect(seen[`moim_${name}`], name).toBeGreaterThan(0);
  }

  process.kill(Number(await readFile(`/proc/${server.pid}/task/${server.pid}/children`, "utf8")), "SIGKILL");
  await server.printed(/A media process ended/);
  expect(await metrics()).toMatchObject({ moim_media_process_deaths_total: 1 });
});

test("the manual names every metric", async () => {
  const manual = await readFile(new URL("../../docs/operations.md", import.meta.url), "utf8");
  const names = [...(await (await get("/metrics", TOKEN)).text()).matchAll(/^# TYPE (moim_\w+)/gm)];
  expect(names.map(([, name]) => name).filter((name) => !manual.includes(`\`${name}\``))).toEqual([]);
});

test("SIGHUP swaps the certificate on both ports under an open connection, but not for a bad pair", async () => {
  const ca = await readFile(fileOf("cert.pem"));
  const ann = await SocketClient.open("ann", server.tlsPort, { protocol: "TLS", ca });
  const serials = () => Promise.all([server.tlsPort, server.httpPort].map(serialAt));
  const before = await serials();
  const next = await certificateFor(DOMAIN);

  await writeFile(fileOf("cert.pem"), next.cert);
  process.kill(server.pid!, "SIGHUP");
  await server.printed(/the key belongs to another certificate/);
  expect(await serials()).toEqual(before);

  await writeFile(fileOf("key.pem"), next.key);
  process.kill(server.pid!, "SIGHUP");
  await server.printed(/The certificate was reloaded/);
  expect(await serials()).toEqual([next.serial, next.serial]);
  expect((await ann.register()).status).toBe(200);
});

test("SIGTERM refuses new work, answers and stores what is in flight, and exits with 0", async () => {
  const bo = await SocketClient.open("bo", server.sipPort);
  const lock = new Libsql(join(server.data, "moim.db"));
  onTestFinished(() => void lock.close());
  const challenged = 'moim_sip_requests_total{direction="received",method="PUBLISH"}';
  lock.exec("pragma busy_timeout = 5000; begin immediate");
  const publishing = bo.publish("away");
  await vi.waitUntil(async () => (await metrics())[challenged] >= 2, PATIENTLY);

  const stopping = server.stop();
  await server.printed(/The server is stopping/);
  expect(await (await get("/readyz")).json()).toEqual({ error: "The server is stopping." });
  expect([(await get("/healthz")).status, (await get("/api/session")).status]).toEqual([200, 503]);
  expect((await bo.register()).headers.get("warning")).toContain("The server is stopping");
  lock.exec("rollback");

  expect((await publishing).status).toBe(200);
  expect(await stopping).toBe(0);
  expect(lock.prepare("select address from records where kind in ('publications', 'probe')").all()).toEqual([
    { address: "bo" },
  ]);
});
