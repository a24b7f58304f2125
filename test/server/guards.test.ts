// The guards of a running server whose heap is capped, and which logs all that it can.
import { connect } from "node:net";
import { deflateSync } from "node:zlib";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { WebSocket, type ClientOptions } from "ws";
import { answerChallenge, PIDF_TYPE } from "../../sip/index.ts";
import { pidf } from "../sip/documents/bodies.ts";
import { requestText, responseIn, type Changes } from "../sip/message/text.ts";
import { key, sdp } from "../sip/sdp/offers.ts";
import { Wire } from "../sip/transport/wire.ts";
import { ServerProcess } from "../support/server-process.ts";
import { SocketClient } from "../support/socket-client.ts";

let server: ServerProcess;
const digests: string[] = [];

beforeAll(async () => {
  server = await ServerProcess.start({
    users: ["ann", "bo", "cy"],
    rooms: [{ name: "board", pin: "918273645" }],
    env: {
      NODE_OPTIONS: "--max-old-space-size=96",
      MOIM_LOG_LEVEL: "trace",
      MOIM_MAX_CONNECTIONS: "200",
      MOIM_MAX_SUBSCRIPTIONS: "3",
      MOIM_AUTHENTICATION_TIMEOUT: "2",
      MOIM_TRUSTED_PROXIES: "127.0.0.1",
      MOIM_SMTP_URL: "smtp://moim:smtp-s3cret@127.0.0.1:1",
      MOIM_MAIL_FROM: "moim@example.test",
    },
  });
});
afterAll(() => server.close());

/** Ann's request, with its challenge answered. */
async function asAnn(
  wire: Wire,
  method: string,
  uri: string,
  changes: Changes,
  body: string | Buffer = "",
  credentials = { username: "ann", password: "pw-ann" },
) {
  const line = `${method} ${uri} SIP/2.0`;
  const last = () => responseIn(wire.text.slice(wire.text.lastIndexOf("\nSIP/2.0 ") + 1));
  await wire.ask(requestText(line, changes));
  const challenge = last().headers.get("www-authenticate") ?? last().headers.get("proxy-authenticate")!;
  const Authorization = answerChallenge(challenge, { method, uri }, credentials)!;
  digests.push(/response="(\w+)"/.exec(Authorization)![1]!);
  const head = requestText(line, { ...changes, Authorization, "Content-Length": String(Buffer.byteLength(body)) });
  await wire.ask(Buffer.concat([Buffer.from(head), Buffer.from(body)]));
  return last();
}

function signIn(username: string, password: string, headers = {}) {
  return fetch(`${server.url}/api/session`, {
    method: "POST",
    headers: { "content-type": "application/json", ...headers },
    body: JSON.stringify({ username, password }),
  });
}

/** The status of the upgrade. */
function upgrade(options: ClientOptions) {
  const socket = new WebSocket(`ws://127.0.0.1:${server.httpPort}/ws`, "sip", options).on("error", () => undefined);
  onTestFinished(() => socket.terminate());
  return new Promise((resolve) => {
    socket.on("open", () => resolve(101)).on("unexpected-response", (_request, { statusCode }) => resolve(statusCode));
  });
}

describe("a limit gives a clear refusal", () => {
  const nested = pidf("<e:a>".repeat(20_000) + "</e:a>".repeat(20_000));
  const entities = `<!DOCTYPE presence [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]>${pidf("<note>&b;</note>")}`;

  test.each([
    ["deep XML", nested, undefined, 400, "deeper than 64"],
    ["a DOCTYPE", entities, undefined, 400, "DOCTYPE"],
    ["a body that inflates to 128 MiB", deflateSync(Buffer.alloc(1 << 27)), "deflate", 413, "more than 262144"],
  ])("for %s", async (_what, body, encoding, status, cause) => {
    const changes = { To: "<sip:ann@example.test>", Event: "presence", "Content-Type": PIDF_TYPE };
    const wire = await Wire.open("TCP", server.sipPort);
    const reply = await asAnn(
      wire,
      "PUBLISH",
      "sip:ann@example.test",
      { ...changes, "Content-Encoding": encoding },
      body,
    );
    expect([reply.status, reply.headers.get("warning")]).toEqual([status, expect.stringContaining(cause)]);
  });

  test.each([
    ["a body that is announced as too large", requestText(undefined, { "Content-Length": "4000000000" })],
    ["headers without end", requestText().trimEnd() + "\r\nX: y".repeat(1_000_000)],
  ])("for %s", async (_what, text) => {
    const wire = await Wire.open("TCP", server.sipPort);
    expect(await wire.ask(text)).toBe(513);
    await wire.ended();
  });

  test("for a WebSocket message or an HTTP body that is too large", async () => {
    const wire = await Wire.open("WS", server.httpPort);
    await wire.ask(requestText(undefined, {}, "x".repeat(300_000)));
    expect([wire.closed, (await signIn("ann", "x".repeat(20_000))).status]).toEqual([1009, 413]);
  });

  test("for too many subscriptions", async () => {
    const cy = await SocketClient.open("cy", server.sipPort);
    for (let count = 0; count < 3; count++) await cy.subscribe("ann");
    const { status, headers } = await cy.request("SUBSCRIBE", "ann", [["Event", "presence"]]);
    expect([status, headers.get("warning")]).toEqual([403, expect.stringContaining("subscriptions")]);
  });

  test.each(["sipPort", "httpPort"] as const)(
    "for one address's connections to %s, and not another's",
    async (name) => {
      const question = name === "sipPort" ? requestText() : "GET /healthz HTTP/1.1\r\nHost: moim.test\r\n\r\n";
      function isServed(localAddress: string) {
        const socket = connect({ host: "127.0.0.1", port: server[name], localAddress }).on("error", () => undefined);
        onTestFinished(() => void socket.destroy());
        socket.write(question);
        return new Promise((resolve) => socket.on("data", () => resolve(true)).on("close", () => resolve(false)));
      }
      const served = await Promise.all(Array.from({ length: 100 }, () => isServed("127.0.0.2")));
      expect([served.filter(Boolean).length, await isServed("127.0.0.3")]).toEqual([64, true]);
    },
  );
});

test("a connection that never authenticates is closed, however it chatters, and one that has stays", async () => {
  const user = await Wire.open("WS", server.httpPort);
  await asAnn(user, "REGISTER", "sip:example.test", { To: "<sip:ann@example.test>" });
  const strangers = [await Wire.open("WS", server.httpPort), await Wire.open("TCP", server.sipPort)];
  for (const stranger of strangers) expect(await stranger.ask(requestText())).toBe(200);
  for (const stranger of strangers) await stranger.ended();
  expect([strangers[0]!.closed, await user.ask(requestText())]).toEqual([1008, 200]);
});

test("another site's page gets neither the API nor a WebSocket, and a client that is no page gets both", async () => {
  const origins = ["https://other.test", server.url, undefined];
  const statuses = origins.map(async (origin) => [
    (await signIn("ann", "pw-ann", origin && { origin })).status,
    await upgrade({ origin }),
  ]);
  expect((await Promise.all(statuses)).flat()).toEqual([403, 403, 200, 101, 200, 101]);
});

test("guesses sent together are throttled by the client behind the proxy, and logged for fail2ban", async () => {
  const guesser = { "x-forwarded-for": "203.0.113.7" };
  const guesses = await Promise.all(Array.from({ length: 20 }, (_, at) => signIn("bo", `guess-${at}`, guesser)));
  expect(guesses.filter(({ status }) => status === 401)).toHaveLength(10);
  const right = await signIn("bo", "pw-bo", guesser);
  expect([right.status, Number(right.headers.get("retry-after")) > 100]).toEqual([429, true]);
  expect((await signIn("bo", "pw-bo", { "x-forwarded-for": "203.0.113.8" })).status).toBe(200);
  await server.printed(
    /^\{"level":"warn","time":"[^"]+","address":"203\.0\.113\.7",.*"msg":"Authentication failed"\}$/m,
  );
});

test("wrong guest links stop no guest at the same address, unless they were guesses at that very link", async () => {
  const post = (path: string, token: string, body: object) =>
    fetch(`${server.url}/api${path}`, {
      method: "POST",
      headers: {
        authorization: `Bearer ${token}`,
        "content-type": "application/json",
        "x-forwarded-for": "203.0.113.9",
      },
      body: JSON.stringify(body),
    });
  const tokenIn = async (answer: Promise<Response>) => ((await (await answer).json()) as { token: string }).token;
  await server.command("room", "add", "porch", "--owner", "cy");
  const link = await tokenIn(post("/rooms/porch/guest-links", await tokenIn(signIn("cy", "pw-cy")), {}));
  const join = async (token: string) => (await post("/guest", token, { name: "Gil" })).status;
  const guess = (start: string) => Promise.all(Array.from({ length: 50 }, (_, at) => join(`${start}${at}`)));

  expect(await join(link)).toBe(200);
  expect(new Set(await guess("wrong"))).toEqual(new Set([404, 429]));
  expect(await join(link)).toBe(200);
  // A guess is forgiven every two seconds, perhaps just before the link is tried.
  await expect.poll(() => guess(link.slice(0, -4)).then(() => join(link)), { timeout: 10_000 }).toBe(429);
});

test("no secret that has passed through the server is in its log", async () => {
  const { token } = (await (await signIn("ann", "pw-ann")).json()) as { token: string };
  await signIn("typed-s3cret", "wrong-s3cret");
  const script = `<cpl><incoming><mail url="mailto:ann@example.test"><log><reject status="busy"/></log></mail></incoming></cpl>`;
  await fetch(`${server.url}/api/script`, {
    method: "PUT",
    headers: { authorization: `Bearer ${token}`, "content-type": "application/json" },
    body: JSON.stringify({ script }),
  });
  const wire = await Wire.open("TCP", server.sipPort);
  const crypto = `a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:${key(30, 7)}`;
  const offer = sdp("m=audio 9 RTP/SAVP 0", "c=IN IP4 127.0.0.1", "a=sendonly", crypto).replaceAll(
    /IP4 \S+/g,
    "IP4 127.0.0.1",
  );
  for (const name of ["board", "ann"]) {
    const uri = `sip:${name}@example.test;pin=918273645`;
    const changes = { To: `<${uri}>`, Contact: "<sip:ann@127.0.0.1:9>", "Content-Type": "application/sdp" };
    await asAnn(await Wire.open("TCP", server.sipPort), "INVITE", uri, changes, offer);
  }
  await wire.ask(requestText("INVITE sip:board@example.test;pin=918273645 SIP/2.0", { Contact: "<" }));
  for (const line of [/script logged/, /mail was not sent/, /Malformed Contact/]) await server.printed(line);

  const secrets = ["s3cret", "pw-ann", "guess-", "918273645", token, key(30, 7), ...digests];
  expect(secrets.filter((secret) => server.output.includes(secret))).toEqual([]);
  expect(server.output).not.toContain("Internal error");
});

// Last, since it changes Ann's password.
test("a browser's WebSocket ends with its sign-in, and no other does", async () => {
  async function browser() {
    const { token } = (await (await signIn("ann", "pw-ann")).json()) as { token: string };
    const session = (method: string) =>
      fetch(`${server.url}/api/session`, { method, headers: { authorization: `Bearer ${token}` } });
    const { sip } = (await (await session("GET")).json()) as { sip: { username: string } };
    const wire = await Wire.open("WS", server.httpPort);
    const credentials = { username: sip.username, password: token };
    const reply = await asAnn(wire, "REGISTER", "sip:example.test", { To: "<sip:ann@example.test>" }, "", credentials);
    expect(reply.status).toBe(200);
    return { wire, signOut: () => session("DELETE") };
  }
  const [leaving, staying] = [await browser(), await browser()];
  await leaving.signOut();
  await leaving.wire.ended();
  expect([leaving.wire.closed, await staying.wire.ask(requestText())]).toEqual([1008, 200]);

  await server.command("user", "passwd", "ann", "--password", "another");
  await staying.wire.ended();
  expect(staying.wire.closed).toBe(1008);
});
