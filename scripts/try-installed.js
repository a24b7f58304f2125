// usage: node try-installed.js PATH-OF-MOIM
// Uses an installed Moim as a newcomer would, with nothing of the checkout: commands, the web client and a conference.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { createSocket } from "node:dgram";
import { on, once } from "node:events";
import { mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

const moim = process.argv[2];
const installed = createRequire(realpathSync(moim));
const { UserAgent } = await import(pathToFileURL(installed.resolve("moim/sip")).href);

const RATE = 8000;
const FRAME = 160;
const signal = AbortSignal.timeout(60_000);
const cwd = mkdtempSync(join(tmpdir(), "moim-installed-"));
const env = { PATH: process.env.PATH };

function command(...words) {
  return execFileSync(moim, words, { cwd, env, encoding: "utf8" });
}

async function bannerOf(server) {
  let text = "";
  for await (const chunk of server.stdout.iterator({ destroyOnReturn: false })) {
    text += chunk;
    if (text.includes("Add people")) return text;
  }
  throw new Error("The server ended without serving.");
}

async function loadWebClient(url) {
  const page = await (await fetch(url, { signal })).text();
  const files = [...page.matchAll(/(?:src|href)="(\/[^"]+)"/g)].map(([, path]) => path);
  assert.ok(
    files.some((path) => path.endsWith(".js")),
    "The page names no script.",
  );
  for (const path of files) {
    const response = await fetch(new URL(path, url), { signal });
    assert.ok(response.ok && (await response.arrayBuffer()).byteLength > 0, `${path} is not served.`);
  }
}

/** The share of a PCMU frame's energy that lies at one frequency. */
function shareAt(hertz, frame) {
  let [sine, cosine, energy] = [0, 0, 1];
  for (const [index, byte] of frame.entries()) {
    const size = ((((~byte & 0x0f) << 3) + 132) << ((~byte >> 4) & 7)) - 132;
    const sample = byte & 0x80 ? size : -size;
    sine += sample * Math.sin((2 * Math.PI * hertz * index) / RATE);
    cosine += sample * Math.cos((2 * Math.PI * hertz * index) / RATE);
    energy += sample ** 2;
  }
  return (2 * (sine ** 2 + cosine ** 2)) / (frame.length * energy);
}

/** Dials the room and sends a square wave. */
async function caller(user, hertz, server) {
  const rtp = createSocket("udp4");
  await once(rtp.bind(0, "127.0.0.1"), "listening");
  const phone = await UserAgent.start({ uri: `sip:${user}@example.test`, password: user, server, host: "127.0.0.1" });
  const codecs = [{ name: "PCMU", clockRate: RATE }];
  const call = phone.call("standup", { media: { address: "127.0.0.1", port: rtp.address().port, codecs } });
  await call.answered;

  const wave = Array.from({ length: FRAME }, (_, index) => (((index * hertz) / RATE) % 1 < 0.5 ? 0xa8 : 0x28));
  const start = performance.now();
  let sent = 0;
  const sending = setInterval(() => {
    for (; sent * 20 < performance.now() - start; sent++) {
      const packet = Buffer.from([0x80, ...Array(11).fill(0), ...wave]);
      packet.writeUInt16BE(sent, 2);
      packet.writeUInt32BE(sent * FRAME, 4);
      packet.writeUInt32BE(hertz, 8);
      rtp.send(packet, call.media.port, call.media.address);
    }
  }, 10);

  return {
    hertz,
    async hear(other) {
      let frames = 0;
      for await (const [packet] of on(rtp, "message", { signal })) {
        if (shareAt(other.hertz, packet.subarray(-FRAME)) > 0.6 && ++frames === 25) return;
      }
    },
    async leave() {
      clearInterval(sending);
      await phone.close();
      rtp.close();
    },
  };
}

writeFileSync(join(cwd, "users.csv"), "username,password\nann,ann\nbo,bo\n");
const ports = ["--sip-port", "0", "--http-port", "0"];
const server = spawn(moim, ["serve", "--domain", "example.test", ...ports], {
  cwd,
  env,
  stdio: ["ignore", "pipe", "pipe"],
});
let log = "";
server.stderr.on("data", (chunk) => (log += chunk));
process.on("exit", (status) => {
  server.kill();
  if (status !== 0) console.error(log);
  rmSync(cwd, { recursive: true, force: true });
});
signal.addEventListener("abort", () => assert.fail("No conference was heard within a minute."));

const banner = await bannerOf(server);
command("user", "import", "users.csv");
command("room", "add", "standup");
await loadWebClient(/Web +(\S+)/.exec(banner)[1]);

const proxy = `sip:${/SIP +(\S+)/.exec(banner)[1]}`;
const [ann, bo] = await Promise.all([caller("ann", 400, proxy), caller("bo", 1000, proxy)]);
await Promise.all([ann.hear(bo), bo.hear(ann)]);
await Promise.all([ann.leave(), bo.leave()]);

// Only a browser's call would load this native module.
execFileSync(process.execPath, [installed.resolve("node-datachannel")]);
// The doctor reads the sounds and the web client that the package ships.
command("doctor", ...ports);
server.kill();
assert.deepEqual(await once(server, "exit"), [0, null]);
assert.doesNotMatch(log, /"level":"(warn|error|fatal)"/);
