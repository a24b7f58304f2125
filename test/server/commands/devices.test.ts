import { execFile } from "node:child_process";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { freePort } from "../../support/free-port.ts";
import { RunningProgram } from "../../support/running-program.ts";
import { SocketClient } from "../../support/socket-client.ts";
import { embeddedLocation, onBothEngines, scratchFolder, type NewLocation } from "../store/engines.ts";

const MAIN = join(import.meta.dirname, "../../../dist/server/main.js");
const ENV = { MOIM_DOMAIN: "example.test" };
const SCRIPT = '<cpl>\n\t<incoming><reject status="busy" reason="회의 중"/></incoming>\n</cpl>\n';
const BAD_SCRIPT = "<cpl>\n<incoming>\n<dance/></incoming></cpl>";
/** Each test starts a dozen processes. */
const SLOW = { timeout: 120_000 };

async function installation(newLocation: NewLocation) {
  const { data, database } = await newLocation();
  const where = database ? ["--database", database] : ["--data", data];
  const [sipPort, httpPort] = [await freePort(), await freePort()];
  const moim = async (...words: string[]) =>
    (await promisify(execFile)(process.execPath, [MAIN, ...words, ...where], { env: ENV })).stdout;
  async function serve() {
    const ports = ["--sip-port", String(sipPort), "--http-port", String(httpPort)];
    const server = new RunningProgram("moim", process.execPath, [MAIN, "serve", ...where, ...ports], ENV);
    onTestFinished(() => server.stop().then(() => undefined));
    await server.until("to start", () => server.output.includes("--host 0.0.0.0"));
    return server;
  }
  async function api(method: string, path: string, token: string, body?: unknown) {
    const headers = {
      authorization: `Bearer ${token}`,
      ...(body !== undefined && { "content-type": "application/json" }),
    };
    const response = await fetch(`http://127.0.0.1:${httpPort}/api${path}`, {
      method,
      headers,
      body: JSON.stringify(body),
    });
    return { status: response.status, ...JSON.parse((await response.text()) || "{}") };
  }
  await moim("user", "add", "ann", "--password", "pw-ann");
  return { moim, serve, api, sipPort };
}

async function fileOf(contents: string) {
  const file = join(await scratchFolder(), "rules.cpl");
  await writeFile(file, contents);
  return file;
}

onBothEngines((newLocation) => {
  test("a contact is changed in a running server and in a stopped one, and its watcher hears", SLOW, async () => {
    const { moim, serve, sipPort } = await installation(newLocation);
    const list = async () => JSON.parse(await moim("contact", "list", "Ann", "--json"));
    const server = await serve();
    const ann = await SocketClient.open("ann", sipPort);
    await ann.register();
    const watch = await ann.subscribe("ann", "reg");
    const [{ uri }] = await list();

    expect(await moim("contact", "probation", "ann", uri, "--seconds", "500")).toBe(`Put on probation: ${uri}\n`);
    expect((await ann.register()).status).toBe(403);
    await watch.until(() => watch.bodies.join().includes('event="probation"'));
    await moim("contact", "allow", "ann");
    expect((await ann.register()).status).toBe(200);

    await server.stop("SIGKILL");
    await moim("contact", "reject", "ann");
    expect(await list()).toEqual([{ uri, state: "rejected" }]);
    await serve();
    expect((await ann.register()).status).toBe(403);
    await watch.until(() => watch.bodies.join().includes('event="rejected"'));
  });

  test("the command line and the API share one script, and a bad one leaves it", SLOW, async () => {
    const { moim, serve, api } = await installation(newLocation);
    await moim("cpl", "set", "ann", await fileOf(SCRIPT));
    await expect(moim("cpl", "set", "ann", await fileOf(BAD_SCRIPT))).rejects.toThrow(/line 3.*dance/i);
    expect(await moim("cpl", "show", "ann")).toBe(SCRIPT);

    await serve();
    const { token } = await api("POST", "/session", "", { username: "ann", password: "pw-ann" });
    expect((await api("GET", "/script", "")).status).toBe(401);
    expect(await api("PUT", "/script", token, { script: BAD_SCRIPT })).toEqual({
      status: 400,
      error: expect.stringMatching(/line 3/i),
    });
    expect(await api("GET", "/script", token)).toEqual({ status: 200, script: SCRIPT });
    await moim("cpl", "remove", "ann");
    expect(await api("GET", "/script", token)).toEqual({ status: 200, script: null });
    await api("PUT", "/script", token, { script: SCRIPT });
    expect(await moim("cpl", "check", "ann")).toBe("The script is valid.\n");
    expect((await api("DELETE", "/script", token)).status).toBe(204);
    await expect(moim("cpl", "show", "ann")).rejects.toThrow("has no script");
  });
});

test("a mistake is named, and a removed user's waiting changes go too", SLOW, async () => {
  const { moim } = await installation(embeddedLocation);
  await Promise.all([
    expect(moim("contact", "list", "nobody")).rejects.toThrow('no user called "nobody"'),
    expect(moim("contact", "deactivate", "ann")).rejects.toThrow("has no registered contact"),
    expect(moim("contact", "reject", "ann", "desk phone")).rejects.toThrow("is not a contact URI"),
    expect(moim("contact", "shorten", "ann", "--seconds", "soon")).rejects.toThrow("must be a whole number"),
  ]);
  await moim("contact", "reject", "ann", "sip:ann@a.example");
  await moim("user", "remove", "ann");
  await moim("user", "add", "ann");
  expect(await moim("contact", "list", "ann")).toBe("No contacts.\n");
});
