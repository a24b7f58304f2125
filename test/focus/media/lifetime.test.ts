import { expect, test } from "vitest";
import { OFFERS } from "../../sip/sdp/offers.ts";
import { causeOf } from "../../sip/sdp/outcomes.ts";
import { ADDRESSES, room } from "./room.ts";

test("a stream's events become the leg's, until the leg is closed", async () => {
  const ann = await room("mix").join(OFFERS.baresip);
  const { events } = ann.stream();
  events.source(77);
  events.source(77);
  events.digit("#");
  events.silent();
  events.failed("gone");
  expect(ann.leg.streams).toEqual([{ id: "1", kind: "audio", ssrc: 77, direction: "sendrecv" }]);

  ann.leg.close();
  events.digit("1");

  expect(ann.events).toEqual(["changed", "changed", "digit #", "silent", "failed gone"]);
  expect(ann.stream().closed).toBe(true);
});

test("closing a leg while its port is opening leaves no stream", async () => {
  const { caller, mixer } = room("relay");
  const [ann, bo] = [caller(), caller()];
  const answering = ann.leg.answer(OFFERS.linphoneVideo, ADDRESSES);
  const offering = bo.leg.offer(ADDRESSES.local);
  ann.leg.close();
  bo.leg.close();

  await expect(offering).rejects.toThrow("ended");
  expect(causeOf(await answering)).toContain("ended");
  expect(mixer.streams).toHaveLength(2);
  expect(mixer.openStreams).toEqual([]);
});

test("when the second port cannot be had, the first is given back and the caller can try again", async () => {
  const { caller, mixer } = room("relay");
  const ann = caller();
  mixer.capacity = 1;

  await expect(ann.offers(OFFERS.linphoneVideo)).rejects.toThrow("port");
  expect(mixer.openStreams).toEqual([]);

  mixer.capacity = 2;
  await ann.offers(OFFERS.linphoneVideo);
  expect(ann.leg.streams).toHaveLength(2);
});

test("two offers asked for at once are the same and hold one set of ports", async () => {
  const { caller, mixer } = room("relay");
  const ann = caller();
  const [first, second] = await Promise.all([ann.isOffered(), ann.isOffered()]);

  expect(second).toBe(first);
  expect(mixer.openStreams).toHaveLength(2);
});

test("closing the room closes its legs and admits no more", async () => {
  const { join, caller, media, mixer } = room("mix");
  const ann = await join(OFFERS.baresip);
  media.close();

  expect(mixer.openRooms).toEqual([]);
  expect(ann.leg.streams).toEqual([]);
  expect(causeOf(await caller().leg.answer(OFFERS.baresip, ADDRESSES))).toContain("ended");
});
