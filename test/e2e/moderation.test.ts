import { execFileSync } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { statSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { ROOM_COMMAND_TYPE, success, type RoomCommand } from "../../sip/index.ts";
import { Baresip, Linphone, needsPhones, TONES, tonesIn } from "../support/phones/index.ts";
import { needs, pathOf } from "../support/programs.ts";
import { passwordOf, ServerProcess } from "../support/server-process.ts";
import { SocketClient } from "../support/socket-client.ts";
import { audioSdp } from "../support/virtual/call.ts";
import { uriOf } from "../support/virtual/device.ts";
import { callRoom } from "../support/webrtc/socket-call.ts";

let server: ServerProcess;
let ann: Baresip;
let bo: Baresip;
let lin: Linphone;

async function api(method: string, path: string, token?: string, body?: unknown) {
  const headers = {
    authorization: `Bearer ${token}`,
    ...(body !== undefined && { "content-type": "application/json" }),
  };
  const response = await fetch(`${server.url}/api${path}`, {
    method,
    headers,
    ...(body !== undefined && { body: JSON.stringify(body) }),
  });
  return { status: response.status, ...(response.status === 204 ? {} : JSON.parse(await response.text())) };
}

async function signIn(username: string): Promise<string> {
  return (await api("POST", "/session", undefined, { username, password: passwordOf(username) })).token;
}

async function commandsBy(user: string) {
  const client = await SocketClient.open(user, server.sipPort);
  return async (command: RoomCommand) =>
    (await client.request("MESSAGE", "board", [["Content-Type", ROOM_COMMAND_TYPE]], JSON.stringify(command))).status;
}

/** A call from ann that takes sound and sends none. */
async function silentCallTo(user: string) {
  const sink = createSocket("udp4").bind(0, "127.0.0.1");
  onTestFinished(() => void sink.close());
  await once(sink, "listening");
  const sdp = audioSdp({ address: "127.0.0.1", lines: ["a=rtcp-mux"] }).replace("4000", `${sink.address().port}`);
  const negotiator = { offer: async () => sdp, answer: async () => sdp, accept: () => success(undefined) };
  const call = await callRoom("ann", server.sipPort, user, negotiator);
  const { callId, localTag, remoteTag, remoteTarget } = call.session.dialog.state;
  const replaces = encodeURIComponent(`${callId};to-tag=${remoteTag};from-tag=${localTag}`);
  return { ...call, referTo: `${remoteTarget}?Replaces=${replaces}` };
}

function decoded(ogg: Buffer) {
  const args = ["-v", "error", "-i", "-", "-f", "f32le", "-ac", "1", "-ar", "8000", "-"];
  const pcm = execFileSync(pathOf("ffmpeg"), args, { input: ogg });
  return { samples: new Float32Array(Uint8Array.from(pcm).buffer), sampleRate: 8000 };
}

describe.runIf(needsPhones() && needs("ffmpeg"))("in a running server", () => {
  beforeAll(async () => {
    server = await ServerProcess.start({ users: ["ann", "bo", "lin"], rooms: ["standup"] });
    const port = server.sipPort;
    [ann, bo, lin] = await Promise.all([
      Baresip.start({ user: "ann", port, tone: TONES[0] }),
      Baresip.start({ user: "bo", port, tone: TONES[1] }),
      Linphone.start({ user: "lin", port, tone: TONES[2] }),
      server.command("room", "add", "board", "--pin", "007", "--owner", "ann"),
    ]);
  });
  afterAll(async () => {
    await Promise.all([ann, bo, lin].map((phone) => phone?.kill()));
    await server.close();
    expect(server.output).not.toContain('"level":"error"');
  });

  test("a call with linphone is replaced by the room's, and one with baresip is transferred to it", async () => {
    const client = await SocketClient.open("ann", server.sipPort);
    const [withLin, withBo] = await Promise.all([silentCallTo("lin"), silentCallTo("bo")]);
    const outcomes = [];
    for (const { referTo } of [withLin, withBo]) {
      const refer = await client.refer("standup", referTo);
      await refer.until(() => refer.ended);
      outcomes.push(refer.bodies.at(-1)?.toString().split(" ")[1]);
    }
    expect(outcomes).toEqual(["200", "420"]);
    await withLin.dismissed;
    const { dialog } = withBo.session;
    dialog.send(dialog.build("REFER", [["Refer-To", `<${uriOf("standup")}>`]]));
    await lin.hears(bo.tone);
    withBo.session.hangUp();
    await Promise.all([lin.hangUp(), bo.command("hangupall").catch(() => bo.command("hangup"))]);
    await bo.idle();
  });

  test("a guest link gives credentials for the room alone, until it is revoked", async () => {
    const [owner, other] = [await signIn("ann"), await signIn("bo")];
    const links = "/rooms/board/guest-links";
    const refusals = [
      await api("POST", links, other, {}),
      await api("GET", links, other),
      await api("POST", "/rooms/conf-0/guest-links", owner, {}),
      await api("POST", links, owner, { lifetime: 1_209_601 }),
      await api("POST", "/guest", owner, { name: "Gil" }),
    ];
    expect(refusals.map(({ status }) => status)).toEqual([403, 403, 403, 400, 404]);
    const { id, token } = await api("POST", links, owner, { label: "Auditor" });
    expect((await api("GET", links, owner)).links).toMatchObject([{ id, label: "Auditor", createdBy: "ann" }]);
    expect(await api("GET", "/guest", token)).toMatchObject({ title: "board", invitedBy: "ann" });
    expect([
      (await api("POST", "/guest", token, { name: " \u202e " })).status,
      (await api("GET", "/directory?q=a", token)).status,
    ]).toEqual([400, 401]);

    const { sip, room } = await api("POST", "/guest", token, { name: "Gil" });
    const guest = await SocketClient.open(sip.username, server.sipPort, sip);
    expect([
      (await guest.register()).status,
      (await guest.request("OPTIONS", room)).headers.get("moim-admission"),
    ]).toEqual([403, "lobby"]);
    expect([
      (await api("DELETE", `${links}/${id}`, other)).status,
      (await api("DELETE", `${links}/${id}`, owner)).status,
    ]).toEqual([403, 204]);
    expect([(await guest.request("OPTIONS", room)).status, (await api("GET", "/guest", token)).status]).toEqual([
      407, 404,
    ]);
  });

  test("baresip types the PIN, is muted and unmuted, and is in a recording that plays after kill -9", async () => {
    const [chair, floor] = [await commandsBy("ann"), await commandsBy("bo")];
    const type = (keys: string) => bo.command("sndcode", keys);
    await Promise.all([ann.dial("board"), bo.dial("board")]);
    expect(
      (await Promise.all([ann.listen(), bo.listen()])).map((heard) => tonesIn(heard, [ann.tone, bo.tone])),
    ).toEqual([[], []]);
    await type("007#");
    await Promise.all([ann.hears(bo.tone), bo.hears(ann.tone)]);

    const target = uriOf("bo");
    expect([await floor({ command: "lock" }), await chair({ command: "mute", target })]).toEqual([403, 200]);
    expect(tonesIn(await ann.listen(1.5))).toEqual([]);
    expect([await chair({ command: "unmute", target }), await chair({ command: "start-recording" })]).toEqual([
      200, 200,
    ]);
    expect(tonesIn(await ann.listen(3))).toEqual([bo.tone]);

    const [owner, other] = [await signIn("ann"), await signIn("bo")];
    await server.restart("kill");
    const states = async () =>
      (await api("GET", "/recordings", owner)).recordings.map(({ state }: { state: string }) => state);
    await expect.poll(states, { timeout: 10_000 }).toEqual(["recording"]);
    await Promise.all([ann.hangUp(), bo.hangUp()]);
    await expect.poll(states, { timeout: 10_000 }).toEqual(["complete"]);
    const [{ id, state, url, bytes }] = (await api("GET", "/recordings", owner)).recordings;
    const file = await fetch(`${server.url}/api/recordings/${id}/audio`, {
      headers: { authorization: `Bearer ${owner}` },
    });
    const ogg = Buffer.from(await file.arrayBuffer());
    expect([state, ogg.length, file.headers.get("content-type")]).toEqual(["complete", bytes, "audio/ogg"]);
    expect(tonesIn(decoded(ogg))).toEqual([ann.tone, bo.tone]);
    expect(statSync(join(server.data, "recordings", `${id}.opus`)).mode & 0o777).toBe(0o600);

    const part = await fetch(server.url + url, { headers: { range: "bytes=0-3" } });
    expect([part.status, await part.text(), part.headers.get("cache-control")]).toEqual([206, "OggS", "no-store"]);
    expect((await fetch(server.url + url, { headers: { range: `bytes=${bytes}-` } })).status).toBe(416);
    const forged = await fetch(server.url + url.replace("ann", "bo"));
    const others = [
      forged,
      await api("GET", `/recordings/${id}/audio`, other),
      await api("DELETE", `/recordings/${id}`, other),
    ];
    expect([others.map(({ status }) => status), (await api("GET", "/recordings", other)).recordings]).toEqual([
      [401, 403, 403],
      [],
    ]);
    expect([(await api("DELETE", `/recordings/${id}`, owner)).status, (await fetch(server.url + url)).status]).toEqual([
      204, 404,
    ]);
    await api("DELETE", "/session", owner);
    expect((await fetch(server.url + url)).status).toBe(401);
  });
});
