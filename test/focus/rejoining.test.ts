import { describe, expect, test } from "vitest";
import { audioSdp, type Call } from "../support/virtual/call.ts";
import { minutes, NOTHING, office, seconds } from "../support/virtual/office.ts";

function replacing(call: Call, more = "") {
  const { callId, localTag, remoteTag } = call.dialog.state;
  return { headers: { Replaces: `${callId};to-tag=${remoteTag};from-tag=${localTag}${more}`, Require: "replaces" } };
}

describe("Replaces", () => {
  test("a new call takes the place of one's old one, even in a full room, and the conference goes on", async () => {
    const { bo, place, mixer } = await office({ maxParticipants: 1 });
    const ann = place.device("ann", { protocol: "WS" });
    const old = await ann.call("conference");
    const watch = await bo.watchRoom(old.remoteTarget);
    ann.host.disconnect();
    ann.reconnect();
    const fresh = await ann.call(old.remoteTarget, replacing(old));
    expect([fresh.status, fresh.ending, old.ending, mixer.openStreams.length]).toEqual([
      200,
      undefined,
      "they-left",
      1,
    ]);
    expect(watch.conference.users[0]?.endpoints).toMatchObject([
      { entity: fresh.final?.headers.get("moim-endpoint")?.slice(1, -1), displayText: "Browser", status: "connected" },
    ]);
  });

  test("another's call, a call that is gone, a malformed header and a refused offer replace nothing", async () => {
    const { ann, bo } = await office();
    const anns = await ann.call("standup");
    const statuses = [
      await bo.call("standup", replacing(anns)),
      await ann.call("standup", { headers: { Replaces: "gone;to-tag=1;from-tag=2" } }),
      await ann.call("standup", { headers: { Replaces: "gone" } }),
      await ann.call("standup", replacing(anns, ";early-only")),
      await ann.call("standup", { ...replacing(anns), sdp: audioSdp({ formats: "18" }) }),
    ].map(({ status }) => status);
    expect([statuses, anns.ending]).toEqual([[403, 481, 400, 486, 488], undefined]);
  });
});

describe("a conference from the factory", () => {
  test("waits two minutes for someone who was cut off", async () => {
    const { ann, mixer, clock, place } = await office();
    const room = (await ann.call("conference")).remoteTarget;
    mixer.openStreams[0]!.events.failed("The connection was lost");
    await clock.advance(seconds(119));
    expect(ann.received("BYE")[0]?.headers.get("reason")).toContain("cause=503");
    expect((await ann.call(room)).status).toBe(200);
    mixer.openStreams[0]!.events.failed("The connection was lost");
    expect(await place.leftovers()).toEqual(NOTHING);
    expect((await ann.call(room)).status).toBe(404);
  });

  test("does not wait for someone whose BYE follows the end of their media", async () => {
    const { ann, mixer } = await office();
    const call = await ann.call("conference");
    mixer.openStreams[0]!.events.failed("The connection was closed");
    await call.hangUp();
    expect((await ann.call(call.remoteTarget)).status).toBe(404);
  });

  test.each(["a crash", "a stop"])("is there to come back to after %s, for two minutes", async (end) => {
    const { ann, bo, place } = await office();
    const rooms = [(await ann.call("conference")).remoteTarget, (await bo.call("conference")).remoteTarget];
    if (end === "a stop") void place.core.stop();
    await place.settle();
    await place.restart(minutes(10));
    const back = await ann.call(rooms[0]!);
    await place.clock.advance(minutes(3));
    expect([back.status, back.ending, (await bo.call(rooms[1]!)).status]).toEqual([200, undefined, 404]);
    expect([...place.store.rows.values()].map(({ kind }) => kind).sort()).toEqual(["conferences", "participants"]);
  });

  test("is refused with 503 when it cannot be stored, while standing rooms go on", async () => {
    const { ann, store } = await office({ maxRooms: 1 });
    store.failing = true;
    expect([(await ann.call("conference")).status, (await ann.call("standup")).status]).toEqual([503, 200]);
    store.failing = false;
    expect((await ann.call("conference")).status).toBe(200);
  });
});
