import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, test } from "vitest";
import { ServerProcess } from "../../support/server-process.ts";
import { SocketClient } from "../../support/socket-client.ts";
import { audioSdp } from "../../support/virtual/call.ts";

let server: ServerProcess;
beforeAll(async () => {
  server = await ServerProcess.start({
    users: ["ann", "bo", "cy"],
    env: { MOIM_TRUNKS: "+1*=sip:gateway.example", MOIM_OUTBOUND_USERS: "cy" },
  });
});
afterAll(() => server.close());

const rung = (output: string) => [...output.matchAll(/Rings (\S+)/g)].map(([, uri]) => uri);

test("it lists the devices in the order that they would ring, with the reasons, and rings none", async () => {
  const bo = await SocketClient.open("bo", server.sipPort);
  const register = (contact: string, formats: string) =>
    bo.request(
      "REGISTER",
      "bo",
      [
        ["Contact", contact],
        ["Content-Type", "application/sdp"],
      ],
      audioSdp({ formats }),
    );
  await register("<sip:desk@192.0.2.20>;q=1", "0");
  await register("<sip:mobile@192.0.2.21>;q=0.5", "9");
  await register('<sip:mailbox@192.0.2.22>;q=0.1;actor="msg-taker"', "0 9");

  expect(rung(await server.command("route", "ann", "bo"))).toEqual([
    "sip:desk@192.0.2.20",
    "sip:mobile@192.0.2.21",
    "sip:mailbox@192.0.2.22",
  ]);
  const output = await server.command(
    "route",
    "ann",
    "bo",
    "--codecs",
    "G722",
    "--header",
    'Reject-Contact: *;actor="msg-taker"',
  );
  expect(rung(output)).toEqual(["sip:mobile@192.0.2.21", "sip:desk@192.0.2.20"]);
  expect(output).toMatch(/sip:desk\S+ .*codec/);
  expect(output).toMatch(/sip:mailbox\S+ is left out/);
  expect(bo.inbox).toEqual([]);
});

test("it follows a script at the time given, also while the server is stopped", async () => {
  const file = join(server.data, "..", "cy.cpl");
  writeFileSync(
    file,
    `<cpl><incoming><time-switch tzid="Asia/Seoul">
      <time dtstart="20270101T090000" duration="PT9H" freq="daily"><reject status="busy"/></time>
      <otherwise><location url="tel:+15550100"><proxy/></location></otherwise>
    </time-switch></incoming></cpl>`,
  );
  await server.command("cpl", "set", "cy", file);
  await server.stop();
  expect(await server.command("route", "ann", "cy", "--at", "2027-03-01T17:59+09:00")).toMatch(/line 2[^]*gets 486/);
  const queued = ["--at", "2027-03-01T17:59+09:00", "--header", "Request-Disposition: queue"];
  expect(await server.command("route", "ann", "cy", ...queued)).toContain("gets 486");
  expect(await server.command("route", "ann", "cy", "--at", "2027-03-01T09:00Z")).toContain(
    "as sip:+15550100@gateway.example",
  );
  expect(await server.command("route", "ann", "+15550100")).toContain("gets 403");
});

test("it takes the flags of serve that bear on routing", async () => {
  const flags = ["--domain", "office.example", "--trunks", "+44*=sip:london.example", "--outbound-users", "ann"];
  expect(await server.command("route", "ann", "+445550100@office.example", ...flags)).toContain(
    "as sip:+445550100@london.example",
  );
});

test("a trunk that cannot be read is named without its password", async () => {
  const file = join(server.data, "..", "moim.toml");
  writeFileSync(file, 'trunks = ["+2*=sip:account:secret@"]');
  const run = promisify(execFile)(process.execPath, [
    "dist/server/main.js",
    "route",
    "ann",
    "bo",
    "--config",
    file,
    "--data",
    server.data,
  ]);
  await expect(run).rejects.toMatchObject({
    stderr: expect.stringMatching(/^moim: The trunk for \+2\* cannot be used(?!.*secret)/),
  });
});

test.each([
  [["nobody", "bo"], 'There is no user "nobody"'],
  [["ann", "bo", "--at", "2027-02-30"], "--at must be"],
  [["ann", "bo", "--header", "nonsense"], "--header must be"],
  [["ann", "bo", "--header", "Accept-Contact: nonsense"], "Accept-Contact"],
])("%j fails with the cause", async (words, cause) => {
  await expect(server.command("route", ...words)).rejects.toMatchObject({ stderr: expect.stringContaining(cause) });
});
