import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { WebSocket } from "ws";
import { ROOM_COMMAND_TYPE } from "../../sip/index.ts";
import { Message, responseTo } from "../endurance/client/message.ts";
import { Exchange } from "../endurance/client/phone.ts";
import { ADDRESSES, Cluster, needsCluster, type ClusterNode } from "../support/cluster/index.ts";
import { freePort } from "../support/free-port.ts";
import { DOMAIN, passwordOf } from "../support/server-process.ts";
import { audioSdp } from "../support/virtual/call.ts";

const PATIENTLY = { timeout: 20_000 };
const METRICS_TOKEN = "a-token-for-the-metrics";

function send(node: ClusterNode, route: string, token = "", body?: unknown, headers = {}) {
  const [method, path] = route.split(" ");
  const type = body === undefined ? {} : { "content-type": "application/json" };
  return fetch(`${node.url}${path}`, {
    method,
    headers: { connection: "close", authorization: `Bearer ${token}`, ...type, ...headers },
    ...(body !== undefined && { body: JSON.stringify(body) }),
  });
}

async function api(node: ClusterNode, route: string, token?: string, body?: unknown) {
  const response = await send(node, route.replace(" ", " /api"), token, body);
  return { status: response.status, ...JSON.parse((await response.text()) || "{}") };
}

async function signIn(node: ClusterNode, username: string): Promise<string> {
  return (await api(node, "POST /session", "", { username, password: passwordOf(username) })).token;
}

/** Gives the way to begin an exchange over a WebSocket, on which every request is accepted. */
async function connect(node: ClusterNode, user: string) {
  const socket = new WebSocket(`ws://${node.address}:${node.httpPort}/ws`, "sip");
  onTestFinished(() => socket.terminate());
  await once(socket, "open");
  let answered = (_response: Message) => {};
  socket.on("message", (data: Buffer) => {
    const message = new Message(data.toString());
    if (message.status >= 200) answered(message);
    else if (!(message.status > 0) && message.method !== "ACK") socket.send(responseTo(message, 200));
  });
  const phone = {
    user,
    password: passwordOf(user),
    via: () => `Via: SIP/2.0/WS page.invalid;branch=z9hG4bK${randomUUID()}`,
    contact: () => `<sip:${user}@page.invalid;transport=ws>`,
    send: (text: string) => socket.send(text),
    transact: (text: string) => new Promise((resolve) => ((answered = resolve), socket.send(text))),
  };
  return (name: string) => new Exchange(phone as never, name);
}

async function call(node: ClusterNode, user: string, room: string) {
  const exchange = (await connect(node, user))(room);
  const offer = audioSdp({ address: ADDRESSES.clients });
  expect((await exchange.send("INVITE", { "Content-Type": "application/sdp" }, offer))?.status).toBe(200);
  return async (command: string) =>
    (await exchange.send("MESSAGE", { "Content-Type": ROOM_COMMAND_TYPE }, JSON.stringify({ command })))?.status;
}

describe.runIf(needsCluster())("the API of three nodes", () => {
  let cluster: Cluster;
  let recordings: string;
  let admin: string;
  let [one, two, three] = [] as ClusterNode[] as [ClusterNode, ClusterNode, ClusterNode];

  async function ownerOf(address: string) {
    const { place } = await api(one, `GET /admin/cluster?address=${address}`, admin);
    return cluster.nodes.find(({ name }) => name === place.owner)!;
  }

  beforeAll(async () => {
    recordings = await mkdtemp(join(tmpdir(), "moim-recordings-"));
    const args = ["--recordings", recordings, "--metrics-token", METRICS_TOKEN];
    cluster = await Cluster.start({ nodes: 3, args });
    [one, two, three] = cluster.nodes as [ClusterNode, ClusterNode, ClusterNode];
    await cluster.command("user", "add", "boss", "--admin", "--password", passwordOf("boss"));
    admin = await signIn(one, "boss");
    for (const name of ["ann", "bo"]) await api(two, "POST /admin/users", admin, { name, password: passwordOf(name) });
    await api(three, "POST /admin/rooms", admin, { name: "board", owners: ["ann"] });
    const shares = async () => (await api(one, "GET /admin/cluster", admin)).nodes.map((n) => n.partitions.length);
    while (String((await shares()).sort((a, b) => a - b)) !== "21,21,22")
      await new Promise((go) => setTimeout(go, 100));
  });
  afterAll(async () => {
    await cluster?.close();
    await rm(recordings, { recursive: true, force: true });
  });

  test("what is done at one node is so at once at the others", async () => {
    const ann = await signIn(one, "ann");
    expect((await api(two, "PUT /buddies/bo", ann)).buddies).toEqual([{ name: "bo" }]);
    expect((await api(three, "GET /buddies", ann)).buddies).toEqual([{ name: "bo" }]);
    const link = await api(one, "POST /rooms/board/guest-links", ann, {});
    expect(await api(two, "POST /guest", link.token, { name: "Gus" })).toMatchObject({ status: 200, room: "board" });
    expect((await api(three, "DELETE /session", ann)).status).toBe(204);
    for (const node of cluster.nodes) expect((await api(node, "GET /session", ann)).status).toBe(401);
  });

  test("each node shows the whole cluster, and measures its own part", async () => {
    const { self, nodes, ownerless } = await api(two, "GET /admin/cluster", admin);
    expect([self, ownerless]).toEqual(["node2", []]);
    expect(nodes).toMatchObject(cluster.nodes.map(({ name }) => ({ name, state: "serving", sharesRecordings: true })));
    const metrics = await (await send(two, "GET /metrics", METRICS_TOKEN)).text();
    expect(metrics).toMatch(/^moim_cluster_partitions 2[12]$/m);
    expect(metrics).toMatch(/^moim_cluster_nats_linked 1$/m);
  });

  test("a node of another domain is refused before it joins", async () => {
    const [sip, http, nats] = [await freePort(), await freePort(), await freePort()];
    // With no NATS at that port, it ends even if it is not refused.
    const where = `--host 127.0.0.1 --sip-port ${sip} --http-port ${http} --nats nats://127.0.0.1:${nats}`;
    await expect(cluster.command("serve", ...where.split(" "), "--domain", "other.test")).rejects.toMatchObject({
      code: 1,
      stderr: expect.stringContaining(`serves ${DOMAIN}, not other.test. Give every node the same --domain.`),
    });
  });

  test("a trace at one node shows what each of them does", async () => {
    const lines = (await send(one, "GET /api/admin/trace", admin)).body!.pipeThrough(new TextDecoderStream());
    const exchange = await connect(two, "bo");
    for (let number = 0, unasked = new Set(cluster.nodes); unasked.size > 0; number++) {
      if (unasked.delete(await ownerOf(`u${number}`)))
        await exchange(`u${number}`).send("SUBSCRIBE", { Event: "presence" });
    }
    let text = "";
    const events = () =>
      text
        .split("\n")
        .slice(0, -1)
        .map((line) => JSON.parse(line));
    for await (const chunk of lines) {
      text += chunk;
      if (cluster.nodes.every(({ name }) => events().some(({ node }) => node === name))) break;
    }
    const [first, ...messages] = events();
    expect(first).toEqual({ type: "started" });
    expect(messages.map(({ id }) => id)).toEqual(messages.map((_, index) => index + 1));
  });

  test("a recording goes on when its room moves, and is had and deleted at any node", async () => {
    const owner = await ownerOf("board");
    const [near, far] = cluster.nodes.filter((node) => node !== owner) as [ClusterNode, ClusterNode];
    const ann = await signIn(owner, "ann");
    const command = await call(near, "ann", "board");
    expect(await command("start-recording")).toBe(200);
    expect((await api(far, "GET /admin/meetings", admin)).meetings).toMatchObject([
      { node: owner.name, recording: true },
    ]);
    const listed = async () => (await api(far, "GET /recordings", ann)).recordings;
    await expect.poll(async () => (await listed())[0].bytes, PATIENTLY).toBeGreaterThan(200);
    const [{ id, url, bytes }] = await listed();
    const beginning = async () =>
      Buffer.from(await (await send(near, `GET ${url}`, "", undefined, { range: "bytes=0-99" })).arrayBuffer());
    const before = await beginning();
    expect([before.length, before.toString("latin1", 0, 4)]).toEqual([100, "OggS"]);
    expect((await api(near, `DELETE /recordings/${id}`, ann)).status).toBe(409);

    await owner.stop();
    const again = await call(near, "ann", "board");
    await expect.poll(listed, PATIENTLY).toMatchObject([{ id, state: "recording" }]);
    expect(await again("stop-recording")).toBe(200);
    expect((await listed())[0].bytes).toBeGreaterThanOrEqual(bytes);
    expect(await beginning()).toEqual(before);
    expect((await api(near, `DELETE /recordings/${id}`, ann)).status).toBe(204);
    expect(await listed()).toEqual([]);
  });
});
