import { createSocket } from "node:dgram";
import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { SMTPServer } from "smtp-server";
import { expect, onTestFinished, test } from "vitest";
import { ServerProcess } from "../support/server-process.ts";
import { SocketClient } from "../support/socket-client.ts";

async function serverWith(...args: string[]) {
  const server = await ServerProcess.start({ users: ["ann", "bo"], args });
  onTestFinished(() => server.close());
  const [ann, bo] = [await SocketClient.open("ann", server.sipPort), await SocketClient.open("bo", server.sipPort)];
  return { server, ann, bo };
}

/** A gateway on loopback that challenges a request once, and then says that it is busy. */
async function gateway() {
  const socket = createSocket("udp4");
  const requests: string[] = [];
  onTestFinished(() => void socket.close());
  socket.on("message", (data, { address, port }) => {
    const request = data.toString();
    if (request.startsWith("ACK")) return;
    requests.push(request);
    const challenge = ["SIP/2.0 407 Who", 'Proxy-Authenticate: Digest realm="carrier", nonce="1"'];
    const head = request.includes('realm="carrier"') ? ["SIP/2.0 486 Busy Here"] : challenge;
    const copied = request.match(/^(?:Via|From|To|Call-ID|CSeq): .*/gm)!;
    socket.send([...head, ...copied, "", ""].join("\r\n"), port, address);
  });
  await once(socket.bind(0, "127.0.0.1"), "listening");
  return { requests, place: `127.0.0.1:${socket.address().port}` };
}

test("an allowed user's call reaches a trunk with its credentials, and another's reaches nothing", async () => {
  const { requests, place } = await gateway();
  const { ann, bo } = await serverWith("--outbound-users", "ann", "--trunks", `+1*=sip:account:secret@${place}`);
  expect([(await bo.request("INVITE", "tel:+1-555-0100")).status, requests]).toEqual([403, []]);
  expect((await ann.request("INVITE", "tel:+1-555-0100")).status).toBe(486);
  expect(requests.at(-1)).toMatch(/^INVITE sip:\+15550100@[^]*username="account"/);
});

test("an allowed user's request reaches another domain, with no trunk's credentials", async () => {
  const { requests, place } = await gateway();
  const { ann } = await serverWith("--outbound-users", "ann", "--trunks", "*=sip:account:secret@127.0.0.1:9");
  expect((await ann.request("MESSAGE", `sip:zed@${place}`)).status).toBe(486);
  expect(requests.at(-1)).toMatch(/^MESSAGE sip:zed@[^]*username="ann"/);
});

test("in stateless mode a request follows its device's Path, and its response comes back by the Via", async () => {
  const { ann, bo } = await serverWith("--proxy-mode", "stateless");
  const path = "<sip:edge.invalid;lr>";
  await bo.request("REGISTER", "bo", [
    ["Supported", "path"],
    ["Path", path],
  ]);
  expect((await ann.request("MESSAGE", "bo")).status).toBe(200);
  expect([bo.inbox[0]?.via.parameters.has("back"), bo.inbox[0]?.headers.get("route")]).toEqual([true, path]);
});

test("in redirect mode the caller is told the callee's contacts", async () => {
  const { ann, bo } = await serverWith("--proxy-mode", "redirect");
  await bo.register();
  const { status, headers } = await ann.request("INVITE", "bo");
  expect([status, headers.get("contact"), bo.inbox]).toEqual([302, expect.stringContaining("sip:bo@127.0.0.1"), []]);
});

test("a script from a REGISTER logs a call, mails about it and rejects it", async () => {
  let delivered = (_mail: string) => {};
  const mail = new Promise<string>((resolve) => (delivered = resolve));
  const smtp = new SMTPServer({
    disabledCommands: ["AUTH", "STARTTLS"],
    disableReverseLookup: true,
    closeTimeout: 100,
    onData: (stream, _session, done) => void text(stream).then((body) => (done(), delivered(body))),
  });
  await once(smtp.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => new Promise<void>((resolve) => smtp.close(resolve)));
  const url = `smtp://127.0.0.1:${(smtp.server.address() as AddressInfo).port}`;
  const { server, ann, bo } = await serverWith("--smtp-url", url, "--mail-from", "moim@example.test");

  const actions = '<log comment="missed"><mail url="mailto:bo@example.test"><reject status="busy"/></mail></log>';
  const fields = [
    ["Content-Type", "application/cpl+xml"],
    ["Content-Disposition", "script;action=store"],
  ] as const;
  await bo.request("REGISTER", "bo", [...fields], `<cpl><incoming>${actions}</incoming></cpl>`);
  expect((await ann.request("INVITE", "bo")).status).toBe(486);
  expect(await mail).toContain("ann@example.test");
  await server.printed(/"comment":"missed"/);
});
