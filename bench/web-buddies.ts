// What a list of 1,000 buddies costs the web client's main thread. See docs/web-internals.md.
import { setTimeout as sleep } from "node:timers/promises";
import { chromium, type CDPSession, type Page } from "playwright-core";
import { UserAgent } from "../sip/user-agent/index.ts";
import { pathOf } from "../test/support/programs.ts";
import { DOMAIN, passwordOf, ServerProcess } from "../test/support/server-process.ts";

interface TraceEvent {
  readonly name: string;
  readonly pid: number;
  readonly tid: number;
  /** Microseconds on the clock, and of the thread's CPU. */
  readonly dur?: number;
  readonly tdur?: number;
  readonly args?: { readonly name?: string };
}

const BUDDIES = Array.from({ length: 1000 }, (_, index) => `user${index}`);
const BURST = 200;
const LONG_TASK_MS = 50;
/** For the work that trails what is waited for, such as the lamps' list. */
const SETTLE_MS = 700;

/** Runs in the page, and resolves with the page's age once the expression is true. */
function until(page: Page, condition: string): Promise<number> {
  return page.evaluate(`new Promise((resolve) => {
    const look = () => (${condition}) && (observer.disconnect(), resolve(performance.now()));
    const observer = new MutationObserver(look);
    observer.observe(document, { subtree: true, childList: true, attributes: true, characterData: true });
    look();
  })`);
}

async function measure(session: CDPSession, title: string, action: () => Promise<unknown>): Promise<void> {
  const events: TraceEvent[] = [];
  const collect = ({ value }: { value: unknown[] }): number => events.push(...(value as TraceEvent[]));
  session.on("Tracing.dataCollected", collect);
  await session.send("Tracing.start", { categories: "-*,disabled-by-default-devtools.timeline" });
  const began = performance.now();
  await action();
  const elapsed = performance.now() - began;
  await sleep(SETTLE_MS);
  const complete = new Promise((resolve) => session.once("Tracing.tracingComplete", resolve));
  await Promise.all([complete, session.send("Tracing.end")]);
  session.off("Tracing.dataCollected", collect);
  const threadOf = ({ pid, tid }: TraceEvent): string => `${pid}.${tid}`;
  const main = new Set(events.filter(({ args }) => args?.name === "CrRendererMain").map(threadOf));
  const tasks = events.filter((event) => event.name === "RunTask" && main.has(threadOf(event)));
  if (tasks.length === 0) throw new Error("The trace has no task of the page's main thread");
  const cpu = tasks.map(({ tdur = 0 }) => tdur / 1000);
  const long = [cpu, tasks.map(({ dur = 0 }) => dur / 1000)].map((all) => all.filter((ms) => ms > LONG_TASK_MS).length);
  const times = [elapsed, cpu.reduce((sum, ms) => sum + ms), cpu.reduce((most, ms) => Math.max(most, ms))];
  console.log(`| ${[title, ...times.map((ms) => `${Math.round(ms)} ms`), long.join(", ")].join(" | ")} |`);
}

async function run(server: ServerProcess, page: Page, phones: UserAgent[]): Promise<void> {
  async function post(path: string, body: object, token = ""): Promise<{ token?: string }> {
    const headers = { "content-type": "application/json", authorization: `Bearer ${token}` };
    const response = await fetch(`${server.url}/api/${path}`, { method: "POST", headers, body: JSON.stringify(body) });
    if (!response.ok) throw new Error(`POST ${path}: ${response.status}`);
    return (await response.json()) as { token?: string };
  }
  const { token } = await post("session", { username: "ann", password: passwordOf("ann") });
  await post("buddies", { names: BUDDIES }, token);
  for (const user of BUDDIES.filter((_, index) => index % (BUDDIES.length / BURST) === 0)) {
    const account = { uri: `sip:${user}@${DOMAIN}`, password: passwordOf(user) };
    phones.push(await UserAgent.start({ ...account, server: `sip:127.0.0.1:${server.sipPort}`, host: "127.0.0.1" }));
  }
  const isFull = `document.querySelector("[aria-setsize='${BUDDIES.length}']")`;
  const online = (count: number): Promise<number> =>
    until(page, `document.querySelector(".buddies .section-title span")?.textContent === "${count} online"`);
  await page.goto(server.url);
  await page.getByLabel("Username").fill("ann");
  await page.getByLabel("Password").fill(passwordOf("ann"));
  await page.keyboard.press("Enter");
  await until(page, isFull);
  const session = await page.context().newCDPSession(page);

  console.log("| Case | Elapsed | Main-thread CPU | Longest task, in CPU | Tasks over 50 ms: in CPU, on the clock |");
  console.log("| --- | --- | --- | --- | --- |");
  await measure(session, "From loading the page to the full list", async () => {
    await page.reload();
    await until(page, isFull);
  });
  await measure(session, "One buddy comes online", () => Promise.all([online(1), phones[0]?.publish("away")]));
  await measure(session, `${BURST} change at once`, () =>
    Promise.all([online(BURST), ...phones.map((phone) => phone.publish("online", "At my desk"))]),
  );
  await measure(session, "Scrolling for 120 frames, a row a frame", () =>
    page.evaluate(`(async () => {
      for (let frame = 0; frame < 120; frame++) {
        document.querySelector(".buddy-rows").scrollBy(0, 54);
        await new Promise(requestAnimationFrame);
      }
    })()`),
  );
  await page.getByRole("searchbox").focus();
  await measure(session, "Typing seven letters into Search", async () => {
    await page.keyboard.type("user777", { delay: 100 });
    await until(page, `document.querySelector("[aria-setsize='1']")`);
  });
}

const server = await ServerProcess.start({ users: ["ann", ...BUDDIES] });
const browser = await chromium.launch({
  executablePath: pathOf("chromium"),
  args: ["--disable-gpu", "--no-proxy-server"],
});
const phones: UserAgent[] = [];
try {
  await run(server, await browser.newPage({ viewport: { width: 1280, height: 800 }, locale: "en-US" }), phones);
} finally {
  await Promise.all([browser.close(), ...phones.map((phone) => phone.close())]);
  await server.close();
}
