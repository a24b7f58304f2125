import { createHmac } from "node:crypto";
import fc from "fast-check";
import { expect, test } from "vitest";
import { decodePeer, encodePeer } from "../../proxy/route-token.ts";
import { Signer } from "../../proxy/signer.ts";
import { office } from "../support/virtual/office.ts";
import { connect } from "./anchor/scene.ts";

test("a signature is the start of the HMAC, under a key of any length", () => {
  const bytes = fc.uint8Array({ maxLength: 150, size: "max" }).map((array) => Buffer.from(array));
  const property = fc.property(bytes, fc.array(fc.string({ unit: "binary" })), bytes, (key, context, content) => {
    const hmac = createHmac("sha256", key).update(JSON.stringify(["route", context]));
    expect(new Signer(key, "route").sign(context, content)).toEqual(hmac.update(content).digest().subarray(0, 12));
  });
  fc.assert(property, { seed: 7 });
});

test.each([
  { flow: { protocol: "UDP", address: "192.0.2.1", port: 5060 }, user: "ann" },
  { flow: { protocol: "UDP", address: "192.0.2.1", port: 5060, edge: "b" } },
  { flow: { protocol: "TLS", address: "2001:db8::1", port: 5061, connection: "c1", edge: "b" }, user: "ann" },
] as const)("a token carries the whole of a peer: %j", (peer) => {
  expect(decodePeer(encodePeer(peer))).toEqual(peer);
});

test.each([
  ["3f~", "a0~"],
  ["3f~", ""],
  ["", "a0~"],
])("routes begin with the mark %j, and still serve under the mark %j", async (mark, later) => {
  const { ann, place } = await office();
  const tcp = place.device("bo", { protocol: "TCP" });
  await tcp.register();
  Object.assign(place.endpoint, { mark });
  const { outgoing, incoming } = await connect(ann, tcp);
  const marks = incoming.invite!.request.headers.list("record-route").map((route) => /^<sip:(..~)?/.exec(route)![1]);
  expect(marks).toEqual([mark || undefined, mark || undefined]);

  Object.assign(place.endpoint, { mark: later });
  expect((await outgoing.request("INFO")).status).toBe(200);
  await incoming.hangUp();
  expect(outgoing.ending).toBe("they-left");
});

test("a stateless branch begins with the mark, and its response finds the way back", async () => {
  const { ann, bo, place, network } = await office({ proxyMode: "stateless" });
  await bo.register();
  Object.assign(place.endpoint, { mark: "3f~" });
  expect((await ann.request("MESSAGE", "bo")).status).toBe(200);
  expect(network.sent(/^MESSAGE/, bo.host)[0]!.text).toMatch(/;branch=z9hG4bK3f~[\da-f]{24};back=/);
});
