import { hash } from "node:crypto";
import { expect, test } from "vitest";
import { lodging } from "../../server/cluster/lodging.ts";
import { partitionOf, PARTITIONS } from "../../server/cluster/partition.ts";
import { seconds, type Office } from "../support/virtual/office.ts";
import { outsider, storeScript, trunkSettings } from "../support/virtual/routing.ts";
import { connect, phoneSdp, scene } from "./anchor/scene.ts";

const rowsIn = ({ store }: Office) => [...store.rows.values()].filter(({ kind }) => /^(calls|anchors)$/.test(kind));
const addressesIn = (place: Office) =>
  rowsIn(place)
    .map(({ kind, address }) => `${kind} ${address}`)
    .sort();

/** As `moim user remove` does: the store drops the user's records, then the server hears of it. */
async function remove(place: Office, user: string) {
  for (const [id, { address }] of place.store.rows) if (address === user) place.store.rows.delete(id);
  place.remove("user", user);
  await place.settle();
}

test("a call is stored under the user whom it is for", async () => {
  const { ann, nat, place } = await scene();
  await connect(ann, nat);
  await place.settle();
  expect(addressesIn(place)).toEqual(["anchors nat", "calls nat"]);
});

test("a call to a trunk is stored under its caller, and one from a trunk under its callee", async () => {
  const trunks = trunkSettings(["+1*=sip:gateway.example"], ["198.51.100.6"]);
  const { ann, bo, place } = await scene({ outboundUsers: ["ann"], ...trunks });
  const gateway = outsider(place, "gateway.example");
  ann.dial("+15550100");
  await (await gateway.incoming()).answer();
  await connect(gateway, bo, { headers: { From: "<sip:+15550199@gateway.example>;tag=1" } });
  await place.settle();
  expect(addressesIn(place)).toEqual(["calls ann", "calls bo"]);
});

test.each([
  ["ann", ["anchors nat", "calls nat"]],
  ["nat", ["anchors ", "calls ann"]],
])("an anchored call outlives the removal of %s and a restart", async (user, addresses) => {
  const { ann, nat, place, mixer } = await scene();
  const { outgoing, incoming } = await connect(ann, nat);
  await remove(place, user);
  expect(addressesIn(place)).toEqual(addresses);
  await place.restart(seconds(1));
  await place.settle();
  expect(mixer.openStreams).toHaveLength(2);
  await incoming.hangUp();
  await place.settle();
  expect([outgoing.ending, addressesIn(place)]).toEqual(["they-left", []]);
});

test("a forwarded call stays under the user who was dialled, for as long as they exist", async () => {
  const { ann, bo, cy, place } = await scene();
  await storeScript(cy, `<cpl><incoming><location url="sip:bo@example.test"><proxy/></location></incoming></cpl>`);
  const outgoing = ann.dial("cy", { sdp: phoneSdp() });
  await (await bo.incoming()).answer();
  await place.restart();
  expect(addressesIn(place)).toEqual(["calls cy"]);
  await remove(place, "cy");
  expect(addressesIn(place)).toEqual(["calls ann"]);
  await outgoing.hangUp();
  await place.settle();
  expect(addressesIn(place)).toEqual([]);
});

test("older records load: under the caller or nobody, and with a digest of the tag in their key", async () => {
  const { ann, nat, place, store, clock } = await scene();
  const { outgoing } = await connect(ann, nat);
  await place.settle();
  for (const kind of ["calls", "anchors"]) {
    const records = store.records(kind, clock);
    const { address, key, record } = (await records.load())[0]!;
    const olderKey = key.replace(/(?<= ).*/, (tag) => hash("sha256", tag, "base64url").slice(0, 16));
    void records.delete(address, key);
    void records.put(kind === "calls" ? "ann" : "", olderKey, record);
  }
  await place.settle();
  await place.restart(seconds(1));
  await place.settle();
  expect(addressesIn(place)).toEqual(["anchors ", "calls ann"]);
  expect((await outgoing.request("INFO")).status).toBe(200);
  await outgoing.hangUp();
  await place.settle();
  expect(addressesIn(place)).toEqual([]);
});

test.each([
  ["is null", () => null],
  ["has no ends", (record) => ({ ...record, ends: undefined })],
  ["has one end", (record) => ({ ...record, ends: record.ends.slice(1) })],
  ["has a null end", (record) => ({ ...record, ends: [record.ends[0], null] })],
  ["has an end with no peer", (record) => ({ ...record, ends: [record.ends[0], { ...record.ends[1], peer: null }] })],
  ["has a number for a header", (record) => ({ ...record, ends: [record.ends[0], { ...record.ends[1], to: 7 }] })],
])("a record that %s is reported and dropped, and the other calls go on", async (_fault, damage) => {
  const { ann, nat, place, store } = await scene();
  const { outgoing } = await connect(ann, nat);
  await place.settle();
  const [id, row] = [...store.rows].find(([, { kind }]) => kind === "calls")!;
  const json = JSON.stringify(damage(JSON.parse(row.json)));
  store.rows.delete(id);
  store.rows.set("calls bo damaged", { kind: "calls", address: "bo", key: "damaged", json }).set(id, row);

  await place.restart(seconds(1));
  await place.settle();

  expect(place.faults.splice(0)).toEqual([new Error('A stored call of "bo" cannot be read, and is dropped')]);
  expect(addressesIn(place)).toEqual(["anchors nat", "calls nat"]);
  expect((await outgoing.request("INFO")).status).toBe(200);
});

test("a lone server takes up a call that a node lodged, and leaves no record of it behind", async () => {
  const { ann, nat, place, store, clock, mixer } = await scene();
  const { outgoing, incoming } = await connect(ann, nat);
  await place.settle();
  for (const kind of ["calls", "anchors"]) {
    const records = store.records(kind, clock);
    const { address, key, record } = (await records.load())[0]!;
    void records.delete(address, key);
    void lodging((partitionOf(address) + 1) % PARTITIONS, records).put(address, key, record);
  }
  await place.settle();
  const lodged = addressesIn(place);
  expect(lodged).toEqual([expect.stringMatching(/^anchors ~/), expect.stringMatching(/^calls ~/)]);

  await place.restart(seconds(1));
  await place.settle();
  expect((await outgoing.request("INFO")).status).toBe(200);
  expect([mixer.openStreams.length, addressesIn(place)]).toEqual([2, lodged]);

  await incoming.hangUp();
  await place.settle();
  expect([outgoing.ending, mixer.openStreams, addressesIn(place)]).toEqual(["they-left", [], []]);
});
