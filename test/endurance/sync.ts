// kill -9 leaves the kernel's cache alone, so it cannot show that a change would outlive a power cut.
// This traces a server that makes one change at a time, and looks for a sync of the log before each 2xx.
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { RunningProgram } from "../support/running-program.ts";
import { passwordOf, ServerProcess } from "../support/server-process.ts";
import { api } from "./client/api.ts";
import { pidf, PIDF, script } from "./client/documents.ts";
import { Exchange, Phone } from "./client/phone.ts";

const ROUNDS = 10;
/** Lets a write that follows an answer finish, so that it is not taken for the next request's. */
const QUIET_MS = 100;

/** For each 2xx: whether, since the last request was read, the log was written and a later sync of it has returned. */
function syncedAnswers(trace: string) {
  const answers: boolean[] = [];
  let log: "untouched" | "written" | "syncing" | "synced" = "untouched";
  for (const line of trace.split("\n")) {
    if (/"(REGISTER|PUBLISH|SUBSCRIBE) sip:|"(POST|PUT|PATCH|DELETE) \/api/.test(line)) log = "untouched";
    else if (/pwrite64\(.*moim\.db-wal/.test(line)) log = "written";
    else if (log === "written" && /sync\(.*moim\.db-wal/.test(line)) log = line.endsWith("= 0") ? "synced" : "syncing";
    else if (log === "syncing" && /sync resumed>.*= 0$/.test(line)) log = "synced";
    else if (/"(SIP\/2\.0|HTTP\/1\.1) 2\d\d/.test(line) && /^\d+ +(send|write)/.test(line))
      answers.push(log === "synced");
  }
  return answers;
}

/** Gives how many it made. */
async function makeChanges(server: ServerProcess, phone: Phone) {
  let made = 0;
  async function change<T extends { ok: boolean; status: number }>(request: Promise<T | undefined>) {
    const answer = await request;
    if (!answer?.ok) throw new Error(`A change got ${answer?.status ?? "no answer"}`);
    made++;
    await pause(QUIET_MS);
    return answer;
  }
  for (let round = 0; round < ROUNDS; round++) {
    const [own, watch] = [new Exchange(phone, "ann"), new Exchange(phone, "bo")];
    for (const Expires of ["60", "120", "0"]) {
      await change(own.send("REGISTER", { Expires }));
      await change(watch.send("SUBSCRIBE", { Event: "presence", Expires }));
    }
    const published = await change(own.send("PUBLISH", PIDF, pidf("ann", "Here")));
    await change(own.send("PUBLISH", { Event: "presence", Expires: "0", "SIP-If-Match": published.get("sip-etag") }));
    const { json } = await change(
      api(server, "", "POST", "/session", { username: "ann", password: passwordOf("ann") }),
    );
    const ask = (method: string, path: string, body?: unknown) => change(api(server, json.token, method, path, body));
    await ask("PUT", "/script", { script: script(`mark${round}`) });
    await ask("PUT", "/buddies/bo");
    await ask("DELETE", "/buddies/bo");
    await ask("PATCH", "/privacy", { appearOffline: round % 2 === 0 });
    await ask("DELETE", "/session");
  }
  return made;
}

const folder = mkdtempSync(join(tmpdir(), "moim-sync-"));
const server = await ServerProcess.start({ users: ["ann", "bo"] });
const phone = await Phone.open(server, "ann", "UDP");
phone.otherwise = (_request, respond) => respond(200);
try {
  const calls = "trace=read,recvmsg,recvmmsg,write,writev,sendmsg,sendmmsg,pwrite64,fsync,fdatasync";
  const file = join(folder, "trace");
  const strace = new RunningProgram(
    "strace",
    "strace",
    ["-fy", "-e", calls, "-o", file, "-p", `${server.pid}`],
    process.env,
  );
  await strace.until("to attach", () => strace.output.includes("attached"));
  const made = await makeChanges(server, phone);
  await strace.stop();
  const answers = syncedAnswers(readFileSync(file, "latin1"));
  const synced = answers.filter(Boolean).length;
  console.log(`${made} changes, ${answers.length} 2xx answers traced, ${synced} of them after a sync of the log.`);
  process.exitCode = synced === made && answers.length === made ? 0 : 1;
} finally {
  phone.close();
  await server.close();
  rmSync(folder, { recursive: true });
}
