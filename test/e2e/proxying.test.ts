import { createSocket } from "node:dgram";
import { once } from "node:events";
import { afterAll, beforeAll, expect, test } from "vitest";
import { WirePhone } from "../proxy/wire-phone.ts";
import { freePort } from "../support/free-port.ts";
import { ServerProcess } from "../support/server-process.ts";

const SRV = 33;
const dns = createSocket("udp4");
/** The ports of `_sip._udp.far.test`, in order of priority. Nothing else has any record. */
let farPorts: number[] = [];
let server: ServerProcess;
let trunkPort: number;

const words = (...values: number[]) => Buffer.from(values.flatMap((value) => [value >> 8, value & 0xff]));

/** RFC 1035 §4.1, RFC 2782. */
function answerTo(query: Buffer) {
  const end = query.indexOf(0, 12) + 5;
  const question = query.subarray(12, end);
  const wanted = query.readUInt16BE(end - 4) === SRV && /_sip._udp.far.test/i.test(question.toString());
  const target = Buffer.from("\x09localhost\0");
  const records = (wanted ? farPorts : []).map((port, priority) =>
    Buffer.concat([words(0xc00c, SRV, 1, 0, 0, 6 + target.length, priority, 0, port), target]),
  );
  return Buffer.concat([
    words(query.readUInt16BE(0), 0x8180, 1, records.length, 0, 0),
    question,
    ...records.toReversed(),
  ]);
}

beforeAll(async () => {
  dns.on("message", (query, { address, port }) => dns.send(answerTo(query), port, address));
  await once(dns.bind(0, "127.0.0.1"), "listening");
  const useOurDns = `import dns from "node:dns"; import { syncBuiltinESMExports } from "node:module";
    dns.setServers(["127.0.0.1:${dns.address().port}"]); syncBuiltinESMExports();`;
  trunkPort = await freePort();
  server = await ServerProcess.start({
    users: ["ann", "bo", "cy", "dee", "eve", "fay", "gus", "hal", "ida", "jo"],
    args: ["--outbound-users", "ann", "--trunk-sources", `127.0.0.1:${trunkPort}`],
    env: { NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(useOurDns)}` },
  });
});

afterAll(async () => {
  dns.close();
  await server.close();
});

const phone = (user: string) => WirePhone.open(user, server.sipPort);

async function registered(user: string, changes?: Record<string, string>) {
  const device = await phone(user);
  await device.register(changes);
  return device;
}

test("an INVITE's Expires stops the ringing", async () => {
  const bo = (await registered("bo")).answers(180);
  expect([(await (await phone("ann")).call("bo", { Expires: "1" })).status, bo.invited.length]).toEqual([487, 1]);
});

test("a request that comes back unchanged, and scripts that forward to each other, end in 482", async () => {
  const [ann, far, cy, dee] = [await phone("ann"), await phone("zed"), await phone("cy"), await phone("dee")];
  const target = `sip:zed@127.0.0.1:${far.port}`;
  far.onRequest = (transaction) => {
    const { request } = transaction;
    void ann.send({ ...request, headers: request.headers.clone() }).then(({ status }) => transaction.reply(status));
  };
  expect([(await ann.call(target)).status, far.invited.length]).toEqual([482, 1]);

  const to = (user: string) =>
    `<cpl><incoming><location url="sip:${user}@example.test"><proxy/></location></incoming></cpl>`;
  await Promise.all([cy.store(to("dee")), dee.store(to("cy"))]);
  expect((await ann.call("cy")).status).toBe(482);
});

test("Max-Breadth is shared among the branches, and 0 gets 440", async () => {
  const ann = await phone("ann");
  const devices = [(await registered("eve")).answers(486), (await registered("eve")).answers(486)];
  const statuses = [];
  for (const breadth of ["10", "1", "0"]) statuses.push((await ann.call("eve", { "Max-Breadth": breadth })).status);
  const seen = devices.flatMap(({ inbox }) => inbox.map(({ headers }) => headers.get("max-breadth")));
  expect([statuses.join(), seen.join()]).toEqual(["486,486,440", "5,1,5,1"]);
});

test("a request from a strict router goes on to another", async () => {
  const [ann, fay] = [await phone("ann"), await registered("fay")];
  const strict = `sip:127.0.0.1:${fay.port}`;
  fay.answers(200, fay.contact, `<${strict}>`);
  const bye = (await ann.call("fay")).dialog.build("BYE");
  const [ours = "", ...further] = bye.headers.list("route");
  bye.headers.set("Route", [...further, `<${bye.uri}>`].join());
  expect((await ann.send({ ...bye, uri: ours.slice(1, -1) })).status).toBe(200);
  expect([fay.inbox[1]?.uri, fay.inbox[1]?.headers.list("route")]).toEqual([strict, [fay.contact]]);
});

test("a phone's 302 is followed", async () => {
  (await registered("gus")).answers(302, "<sip:hal@example.test>");
  const hal = await registered("hal");
  const { status, headers } = await (await phone("ann")).call("gus");
  expect([status, headers.get("contact")]).toEqual([200, hal.contact]);
});

test("a trunk calls a user with no password, and nobody else does", async () => {
  const ida = await registered("ida");
  const trunk = await WirePhone.open("+15550199", server.sipPort, { port: trunkPort, domain: "gateway.test" });
  const stranger = await WirePhone.open("+15550199", server.sipPort, { domain: "gateway.test" });
  const [call, refused] = [await trunk.call("sip:ida@example.test"), await stranger.call("sip:ida@example.test")];
  const bye = await trunk.send(call.dialog.build("BYE"));
  expect([call.status, bye.status, refused.status, ida.invited.length]).toEqual([200, 200, 407, 1]);
});

test("another domain is found by SRV, and its second server takes the call that its first cannot", async () => {
  const servers = [(await phone("zed")).answers(503), await phone("zed")];
  farPorts = servers.map(({ port }) => port);
  const { status } = await (await phone("ann")).call("sip:zed@far.test");
  expect([status, ...servers.flatMap(({ invited }) => invited)]).toEqual([200, "sip:zed@far.test", "sip:zed@far.test"]);
});

test("a call outlives kill -9, and its Record-Route relays nothing after the BYE", async () => {
  const [ann, jo] = [await phone("ann"), await registered("jo")];
  const { dialog } = await ann.call("jo");
  await jo.register(); // Writes are in order, so the call is stored once this is.
  await server.restart("kill");
  const statuses = [];
  for (const method of ["INFO", "BYE", "INFO"]) statuses.push((await ann.send(dialog.build(method))).status);
  expect(statuses).toEqual([200, 200, 481]);
});
