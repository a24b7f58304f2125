import { describe, expect, test } from "vitest";
import type { AgreedMedia, Call } from "../../../sip/user-agent/index.ts";
import { audioSdp } from "../../support/virtual/call.ts";
import { minutes, NOTHING, seconds, SERVER_ADDRESS, uriOf } from "../../support/virtual/office.ts";
import { desk, G722, KEYS, mediaAt, OPUS, PCMU } from "./desk.ts";

async function pair(transport = "udp") {
  const scene = await desk();
  const server = `sip:${SERVER_ADDRESS}:5060;transport=${transport}`;
  return { ...scene, ann: await scene.registered("ann", { server }), bo: await scene.registered("bo", { server }) };
}

const flowOf = ({ media }: Call) => [media?.send, media?.receive];

describe("a call", () => {
  test.each(["udp", "tcp", "tls"])(
    "over %s rings, agrees on media, ends, and leaves nothing behind",
    async (transport) => {
      const { place, run, ann, bo } = await pair(transport);
      const outgoing = ann.call("bo", { media: mediaAt(4000, KEYS, G722, OPUS), headers: { Subject: "점심" } });
      const progress: number[] = [];
      outgoing.on("progress", (status) => progress.push(status));
      const incoming = await bo.incoming();
      expect([incoming.peer, incoming.header("Subject"), incoming.state]).toEqual([uriOf("ann"), "점심", "ringing"]);

      await run(Promise.all([incoming.answer(mediaAt(5000, OPUS, PCMU, KEYS)), outgoing.answered]));
      expect(progress).toEqual([180]);
      expect(outgoing.media).toMatchObject({ address: "203.0.113.200", port: 5000, send: true, receive: true });
      expect(incoming.media?.port).toBe(4000);
      expect(incoming.media?.codecs).toMatchObject([
        { name: "opus", sendPayloadType: 98, receivePayloadType: 98 },
        { name: "telephone-event", sendPayloadType: 96 },
      ]);

      incoming.hangUp();
      expect(await run(Promise.all([incoming.ended, outgoing.ended]))).toEqual([{ by: "local" }, { by: "remote" }]);
      await run(Promise.all([ann.close(), bo.close()]));
      expect(await place.leftovers()).toEqual(NOTHING);
      expect(ann.life.pending + bo.life.pending).toBe(0);
    },
  );

  test("that is rejected gives the caller the status", async () => {
    const { run, ann, bo } = await pair();
    const call = ann.call("bo", { media: mediaAt(4000) });
    (await bo.incoming()).reject();
    await expect(run(call.answered)).rejects.toMatchObject({ name: "SipError", status: 486 });
    expect(await call.ended).toMatchObject({ by: "remote", status: 486 });
  });

  test("that is cancelled stops ringing, and can no longer be answered", async () => {
    const { run, ann, bo } = await pair();
    const call = ann.call("bo", { media: mediaAt(4000) });
    const incoming = await bo.incoming();
    call.cancel();
    expect(await run(incoming.ended)).toEqual({ by: "remote", status: 487 });
    await expect(incoming.answer(mediaAt(5000))).rejects.toMatchObject({ status: 487 });
  });

  test("that is cancelled at once rings nobody", async () => {
    const { place, ann, bo } = await pair();
    ann.call("bo", { media: mediaAt(4000) }).cancel();
    await place.settle();
    expect(bo.ringing).toEqual([]);
  });

  test("whose answer crosses the CANCEL is ended with BYE", async () => {
    const { run, ann, bo } = await pair();
    const call = ann.call("bo", { media: mediaAt(4000) });
    const incoming = await bo.incoming();
    await incoming.answer(mediaAt(5000));
    call.cancel();
    expect(await run(incoming.ended)).toEqual({ by: "remote" });
  });

  test("without a shared codec fails with 488 on both sides", async () => {
    const { run, ann, bo } = await pair();
    const call = ann.call("bo", { media: mediaAt(4000, G722, KEYS) });
    await expect(run((await bo.incoming()).answer(mediaAt(5000, PCMU, KEYS)))).rejects.toMatchObject({ status: 488 });
    await expect(run(call.answered)).rejects.toThrow(/488.*codec/);
  });

  test("without an offer is answered with one", async () => {
    const { place, run, bo } = await pair();
    const cy = place.device("cy").dial("bo", { sdp: "", headers: { "Content-Type": undefined } });
    cy.sdp = audioSdp();
    const call = await bo.incoming();
    await run(call.answer(mediaAt(5000)));
    await place.settle();
    expect([cy.remotePort, call.media?.port]).toEqual([5000, 4000]);
  });

  test("that nobody picks up stops ringing when its Expires says", async () => {
    const { run, ann, bo } = await pair();
    ann.call("bo", { media: mediaAt(4000), headers: { Expires: "5" } });
    expect(await run((await bo.incoming()).ended)).toMatchObject({ status: 487 });
  });

  test("lasts for hours by session refreshes, and ends when the peer has vanished", async () => {
    const { clock, connect, ann, bo } = await pair("tcp");
    const { outgoing, incoming } = await connect(ann, "bo", bo);
    await clock.advance(minutes(120));
    expect([outgoing.state, incoming.state]).toEqual(["active", "active"]);
    ann.life.kill();
    ann.host.online = false;
    await clock.advance(minutes(31));
    expect(await incoming.ended).toMatchObject({ by: "failure" });
  });

  test("outlives the connections of both sides", async () => {
    const { clock, run, connect, ann, bo } = await pair("tls");
    const { outgoing, incoming } = await connect(ann, "bo", bo);
    ann.host.disconnect();
    bo.host.disconnect();
    await clock.advance(seconds(2));
    await run(outgoing.hold());
    incoming.hangUp();
    expect(await run(outgoing.ended)).toEqual({ by: "remote" });
  });

  test.each([1, 2, 3])("is set up, held and ended on a lossy network (seed %i)", async (seed) => {
    const { network, run, connect, ann, bo } = await pair();
    network.degrade(0.15, seed);
    const { outgoing, incoming } = await connect(ann, "bo", bo);
    await run(incoming.hold());
    expect(flowOf(outgoing)).toEqual([false, true]);
    outgoing.hangUp();
    expect(await run(incoming.ended)).toEqual({ by: "remote" });
  });

  test("to a room is answered by the focus", async () => {
    const { run, ann } = await pair();
    const call = ann.call("standup", { media: mediaAt(4000, OPUS, PCMU) });
    await run(call.answered);
    expect(call.media?.codecs[0]?.name).toBe("opus");
  });

  test("with bad arguments throws before anything is sent", async () => {
    const { place, ann } = await pair();
    const media = mediaAt(4000);
    expect(() => ann.call("b o", { media })).toThrow("neither a name nor a URI");
    expect(() => ann.call("bo", { media: { ...media, address: "0.0.0.0" } })).toThrow("media.address");
    expect(() => ann.call("bo", { media: mediaAt(0) })).toThrow("media.port");
    expect(() => ann.call("bo", { media: mediaAt(4000, { ...PCMU, parameters: "a\r\nb" }) })).toThrow("PCMU/8000");
    expect(() => ann.call("bo", { media, headers: { f: "<sip:boss@example.test>" } })).toThrow("cannot be set");
    await place.settle();
    expect(ann.sent(/^INVITE/)).toEqual([]);
  });
});

describe("hold", () => {
  test("stops the peer sending, from either side or both, until resumed", async () => {
    const { place, run, connect, ann, bo } = await pair();
    const { outgoing, incoming } = await connect(ann, "bo", bo);
    const told: AgreedMedia[] = [];
    incoming.on("media", (media) => told.push(media));
    const flows = () => [...flowOf(outgoing), ...flowOf(incoming)];
    await run(outgoing.hold());
    expect(flows()).toEqual([true, false, false, true]);
    await run(incoming.hold());
    expect(flows()).toEqual([false, false, false, false]);
    await run(outgoing.resume());
    expect(flows()).toEqual([false, true, true, false]);
    await run(incoming.resume());
    await place.settle();
    expect(flows()).toEqual([true, true, true, true]);
    expect(told.map(({ send }) => send)).toEqual([false, false, true, true]);
  });

  test("from both sides at once succeeds for both", async () => {
    const { run, connect, ann, bo } = await pair();
    const { outgoing, incoming } = await connect(ann, "bo", bo);
    await run(Promise.all([outgoing.hold(), incoming.hold()]));
    expect([...flowOf(outgoing), ...flowOf(incoming)]).toEqual([false, false, false, false]);
  });

  test("that the peer refuses is an error, and the call goes on as it was", async () => {
    const { place, run, ann } = await pair();
    const cy = place.device("cy");
    await cy.register();
    const call = ann.call("cy", { media: mediaAt(4000) });
    await (await cy.incoming()).answer();
    cy.intercept = (transaction) => !!transaction.reply(488);
    await expect(run(call.hold())).rejects.toMatchObject({ status: 488 });
    expect([call.state, ...flowOf(call)]).toEqual(["active", true, true]);
  });
});

describe("transfer", () => {
  async function trio() {
    const scene = await pair();
    const calls = await scene.connect(scene.ann, "bo", scene.bo);
    const placed: Call[] = [];
    calls.outgoing.on("transfer", (transfer) => placed.push(transfer.accept(mediaAt(4002))));
    return { ...scene, ...calls, placed, cy: await scene.registered("cy") };
  }

  test("sends the peer to someone else, and then hangs up", async () => {
    const { run, outgoing, incoming, placed, cy } = await trio();
    const transferred = incoming.transfer("cy");
    const call = await cy.incoming();
    expect([call.peer, call.header("Referred-By")]).toEqual([uriOf("ann"), `<${uriOf("bo")}>`]);
    await run(Promise.all([call.answer(mediaAt(6000)), transferred]));
    expect(await run(outgoing.ended)).toEqual({ by: "remote" });
    expect(placed[0]?.media?.port).toBe(6000);
  });

  test("to someone busy keeps the call, and can be tried again", async () => {
    const { run, outgoing, incoming, cy } = await trio();
    const first = incoming.transfer("cy");
    (await cy.incoming()).reject();
    await expect(run(first)).rejects.toMatchObject({ status: 486 });
    expect([outgoing.state, incoming.state]).toEqual(["active", "active"]);
    const second = incoming.transfer("cy");
    await (await cy.incoming()).answer(mediaAt(6000));
    await run(second);
    expect(incoming.state).toBe("ended");
  });

  test("is declined by a phone whose user does not listen for it", async () => {
    const { run, outgoing, cy } = await trio();
    await expect(run(outgoing.transfer("cy"))).rejects.toMatchObject({ status: 603 });
    expect(cy.ringing).toEqual([]);
  });

  test("to another call replaces that call", async () => {
    const { run, connect, bo, cy, incoming, placed } = await trio();
    const consultation = await connect(bo, "cy", cy);
    const transferred = incoming.transfer(consultation.outgoing);
    const call = await cy.incoming();
    expect(call.replaces).toBe(consultation.incoming);
    await run(Promise.all([call.answer(mediaAt(6000)), transferred, consultation.outgoing.ended]));
    expect([incoming.state, call.state, placed[0]?.state]).toEqual(["ended", "active", "active"]);
  });

  test("a third party cannot replace a call, though it knows its tags", async () => {
    const { run, bo, cy, incoming } = await trio();
    const tagIn = (header: string, text: string) => new RegExp(`^${header}:.*tag=(\\w+)`, "m").exec(text)?.[1];
    const { text } = bo.sent(/^SIP\/2.0 180/)[0]!;
    const replacing = (callId?: string) => {
      const Replaces = `${callId};to-tag=${tagIn("To", text)};from-tag=${tagIn("From", text)}`;
      return run(cy.call("bo", { media: mediaAt(6000), headers: { Replaces } }).ended);
    };
    expect(await replacing(incoming.header("Call-ID"))).toMatchObject({ status: 403 });
    expect(await replacing("other")).toMatchObject({ status: 481 });
  });
});
