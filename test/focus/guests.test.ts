import { describe, expect, test } from "vitest";
import { minutes, NOTHING, office, seconds, uriOf } from "../support/virtual/office.ts";
import { cutOff, endpointIn, guestBy, makeLink, meeting, on, userIn } from "./meeting.ts";

/** A guest has called the meeting and is in its lobby. */
async function knocking(kind?: "board", name?: string) {
  const scene = await meeting(kind);
  const { link, token } = await makeLink(scene.place, scene.name);
  const guest = await guestBy(scene.place, token, name);
  const call = await guest.call(scene.room);
  const admit = () => scene.anns.command("admit", on(guest.user));
  return { ...scene, link, token, guest, call, admit, guests: scene.place.core.conferencing.focus.guests };
}

describe("a guest", () => {
  test("waits in the lobby, seen only by moderators, with no sound, roster or chat until admitted", async () => {
    const { guest, call, admit, room, bos, chair, floor, streamOf } = await knocking();
    expect([call.final?.headers.get("moim-admission"), streamOf(call).standing.admitted]).toEqual(["lobby", false]);
    expect(streamOf(call).playing).toEqual(["waiting"]);
    expect(endpointIn(chair, guest.user)).toMatchObject({ status: "dialing-in", referred: { by: uriOf("ann") } });
    await bos.send("MESSAGE", "text/plain", "before");
    const tries = [await guest.watchRoom(room), await call.send("MESSAGE", "text/plain", "hi")];
    expect([...tries.map(({ status }) => status), await call.command("admit", on(guest.user))]).toEqual([
      403, 403, 403,
    ]);
    expect([floor.bodies.join().includes("guest"), guest.inbox]).toEqual([false, []]);

    expect(await admit()).toBe(200);
    expect([streamOf(call).standing.admitted, streamOf(call).playing]).toEqual([true, undefined]);
    expect(guest.received("INFO")[0]?.headers.get("moim-admission")).toBe("admitted");
    expect(endpointIn(floor, guest.user)?.status).toBe("connected");
    expect((await guest.watchRoom(room)).conference.users).toHaveLength(4);
    await bos.send("MESSAGE", "text/plain", "after");
    expect(guest.received("MESSAGE").map(({ body }) => body.toString())).toEqual(["bo: after"]);
  });

  test("in the lobby is shown to someone who becomes a moderator, and hidden again when they no longer are", async () => {
    const { guest, anns, floor } = await knocking();
    await anns.command("promote", on("bo"));
    expect(endpointIn(floor, guest.user)?.status).toBe("dialing-in");
    await anns.command("demote", on("bo"));
    expect(userIn(floor, guest.user)).toBeUndefined();
  });

  test("is marked as one whatever name they type, and cannot be made a moderator", async () => {
    const { guest, call, admit, anns, bo, floor } = await knocking(undefined, "ann");
    await admit();
    await call.send("MESSAGE", "text/plain", "pay me");
    expect(userIn(floor, guest.user)).toMatchObject({ displayText: "(Guest) ann", roles: ["guest"] });
    expect(bo.received("MESSAGE")[0]?.body.toString()).toBe("(Guest) ann: pay me");
    expect([await call.command("raise-hand"), await anns.command("promote", on(guest.user))]).toEqual([200, 403]);
  });

  test.each(["stateful", "stateless"] as const)(
    "reaches nothing but that room, behind a %s proxy",
    async (proxyMode) => {
      const { anns, bo, room, name, place } = await meeting("board", { proxyMode, outboundUsers: ["*"] });
      await bo.register();
      const guest = await guestBy(place, (await makeLink(place, name)).token);
      const call = await guest.call(room);
      await anns.command("admit", on(guest.user));
      const heard = bo.inbox.length;
      const replies = [
        await guest.register(),
        await guest.publish("online"),
        await guest.watch("bo"),
        await guest.watch("rls"),
        await guest.watch(room, { Event: "dialog" }),
        await guest.watchRoom("standup"),
        await guest.request("MESSAGE", "bo", { "Content-Type": "text/plain" }, "hi"),
        await guest.request("OPTIONS", "bo"),
        await guest.refer(room, "bo"),
        await call.request("REFER", [["Refer-To", "<sip:bo@example.test>"]]),
        { status: await call.command("invite-when-free", on("bo")) },
        await guest.call(room, { headers: { From: "<sip:ann@example.test>;tag=1" } }),
      ];
      for (const target of ["bo", "standup", "conference", "sip:x@elsewhere.example"])
        replies.push(await guest.call(target));
      expect(replies.map(({ status }) => status)).toEqual(replies.map(() => 403));
      expect([bo.inbox.length, place.lookups]).toEqual([heard, []]);
    },
  );

  test("who was admitted comes straight back after a reload, a lost connection or a crash, lock or no lock", async () => {
    const { guest, call, admit, anns, room, place, streamOf } = await knocking();
    await admit();
    await anns.command("lock");
    await call.hangUp();
    const reloaded = await guest.call(room);
    await cutOff(place, reloaded);
    const back = await guest.call(room);
    await place.restart();
    guest.reconnect();
    const calls = [reloaded, back, await guest.call(room)];
    expect(calls.map((one) => streamOf(one).standing.admitted)).toEqual([true, true, true]);
  });

  test("who is denied or removed is back in the lobby next time, and a lock keeps them from it", async () => {
    const { guest, call, admit, anns, room, streamOf } = await knocking();
    await anns.command("deny", on(guest.user));
    const second = await guest.call(room);
    await admit();
    const watch = await guest.watchRoom(room);
    await anns.command("remove", on(guest.user));
    expect([call.ending, second.ending, watch.ended]).toEqual(["they-left", "they-left", "rejected"]);
    expect(streamOf(await guest.call(room)).standing.admitted).toBe(false);
    await anns.command("lock");
    expect((await guest.call(room)).status).toBe(403);
  });

  test("may wait at an empty standing room, past its PIN, but not for ever", async () => {
    const { ann, place, clock, mixer } = await office();
    await place.setRoom("board", { owners: ["ann"], pin: "1" });
    const guest = await guestBy(place, (await makeLink(place, "board")).token);
    const call = await guest.call("board");
    await (await ann.call("board")).hangUp();
    await clock.advance(minutes(29));
    expect([call.ending, mixer.streamAt(call.remotePort).prompts.length]).toEqual([undefined, 30]);
    await clock.advance(minutes(2));
    expect(call.ending).toBe("they-left");
    expect(await place.leftovers(minutes(30))).toEqual(NOTHING);
  });
});

describe("a link", () => {
  test("is stored hashed, as are its guests' passwords, and no other token opens it", async () => {
    const { token, link, guests, store, place } = await knocking();
    const [pass] = await Promise.all([guests.issuePass(link, "Gil"), place.settle()]);
    expect(guests.linkFor(token)?.id).toBe(link.id);
    expect([link.id, `${token}0`, ""].map((other) => guests.linkFor(other))).toEqual([undefined, undefined, undefined]);
    const rows = JSON.stringify([...store.rows.values()]);
    const secrets = [pass.username, pass.password, token.slice(link.id.length)];
    expect(secrets.map((text) => rows.includes(text))).toEqual([true, false, false]);
  });

  test("that is revoked puts its guests out at once, and stays revoked after a crash", async () => {
    const { guest, call, admit, guests, link, token, name, room, place } = await knocking("board");
    await admit();
    const watch = await guest.watchRoom(room);
    const other = await (await guestBy(place, (await makeLink(place, name)).token)).call(room);
    await Promise.all([guests.revoke(name, link.id), place.settle()]);
    expect([call.ending, watch.ended, other.ending]).toEqual(["they-left", "rejected", undefined]);
    await place.restart();
    guest.reconnect();
    expect([(await guest.call(room)).status, place.core.conferencing.focus.guests.linkFor(token)]).toEqual([
      407,
      undefined,
    ]);
  });

  test("that expires lets nobody else in, but an admitted guest sees the meeting out", async () => {
    const { anns, name, room, place, clock } = await meeting("board");
    const { token } = await makeLink(place, name, "ann", seconds(60));
    const [early, late] = [await guestBy(place, token), await guestBy(place, token)];
    const [inside, waiting] = [await early.call(room), await late.call(room)];
    await anns.command("admit", on(early.user));
    await clock.advance(seconds(61));
    expect([inside.ending, waiting.ending, (await late.call(room)).status]).toEqual([undefined, "they-left", 407]);
    expect(place.core.conferencing.focus.guests.linkFor(token)).toBeUndefined();
    await inside.hangUp();
    expect((await early.call(room)).status).toBe(200);
    await anns.command("end");
    expect((await early.call(room)).status).toBe(407);
  });

  test("ends with the meeting unless an owner made it, and then with their ownership", async () => {
    const { anns, guests, token, place } = await knocking("board");
    await anns.command("promote", on("bo"));
    const passing = await makeLink(place, "board", "bo");
    await anns.command("end");
    expect([guests.linkFor(passing.token), guests.linkFor(token)?.maker]).toEqual([undefined, "ann"]);
    await place.setRoom("board", { owners: ["cy"] });
    expect(guests.linkFor(token)).toBeUndefined();
  });

  test("goes with its conference, lobby and all", async () => {
    const { anns, bos, cys, call, place } = await knocking();
    for (const one of [anns, bos, cys]) await one.hangUp();
    expect([call.ending, await place.leftovers()]).toEqual(["they-left", NOTHING]);
  });
});

test("a revocation that cannot be stored leaves the link listed, and one that is stored outlasts a restart", async () => {
  const { guests, link, token, name, call, place } = await knocking("board");
  const revoke = async () => (await Promise.all([guests.revoke(name, link.id), place.settle()]))[0]?.status;
  place.store.failing = true;
  expect([await revoke(), guests.linksTo(name), call.ending]).toEqual([503, [link], undefined]);
  place.store.failing = false;
  expect([await revoke(), guests.linksTo(name), call.ending]).toEqual([undefined, [], "they-left"]);
  await place.restart();
  expect(place.core.conferencing.focus.guests.linkFor(token)).toBeUndefined();
});

test("a link that lost its footing while the store was failing does not come back with it", async () => {
  const { token, place } = await knocking("board");
  place.store.failing = true;
  await place.setRoom("board", { owners: ["bo"] });
  place.store.failing = false;
  await place.setRoom("board", { owners: ["ann"] });
  await place.clock.advance(seconds(10));
  await place.restart();
  expect(place.core.conferencing.focus.guests.linkFor(token)).toBeUndefined();
});
