import { expect, test } from "vitest";
import { Addressing } from "../../../server/cluster/addressing.ts";
import { KnownEnds } from "../../../server/cluster/known-ends.ts";
import { markOf } from "../../../server/cluster/partition.ts";
import { Domain } from "../../../sip/index.ts";
import { LAMP, WINFO } from "../../presence/scene.ts";
import { ClusterOffice } from "../../support/virtual/cluster.ts";
import { DOMAIN, Office, seconds, uriOf } from "../../support/virtual/office.ts";
import { watchList } from "../../support/virtual/watching.ts";
import { memberOf } from "./leases/tenants.ts";
import { threeNodes } from "./scene.ts";

test("a name in capitals or with escapes reaches its owner", async () => {
  const { place } = await threeNodes();
  const [ann, bo] = [place.device("ann"), place.device("bo")];
  const spelled = `sip:%41nN@${DOMAIN.toUpperCase()}`;
  const watch = await bo.watch(spelled);
  await ann.register({ To: `<${spelled}>` });
  await place.settle();
  expect([watch.statuses, (await bo.request("MESSAGE", spelled)).status]).toEqual([["offline", "online"], 200]);
});

test("subscriptions that began on a lone server go on when it has become a cluster", async () => {
  const place = new ClusterOffice({ minExpires: 60 });
  await Office.prototype.start.call(place);
  const [cy] = ["cy", "ann", "bo"].map((user) => place.device(user, { at: place.host }));
  const brief = { Expires: "60" };
  const watches = [
    await cy!.watch("bo", { ...LAMP, ...brief }),
    await cy!.watch("cy", { ...WINFO, ...brief }),
    await cy!.watch("cy", { Event: "reg", ...brief }),
    await watchList(cy!, ["ann", "bo"], brief),
  ];

  await Office.prototype.restart.call(place);
  await place.clock.advance(seconds(61));

  expect(watches.map(({ ended }) => ended)).toEqual(Array(4).fill(undefined));
  expect(place.network.sent(/^SIP\/2.0 481/)).toEqual([]);
});

test("a strict router's request goes by its Request-URI, whatever routes are still to come", () => {
  const addressing = new Addressing(new Domain({ host: DOMAIN, isAlias: () => false }), () => undefined);
  const lines = [
    `BYE sip:${markOf(5)}first@${DOMAIN};lr SIP/2.0`,
    "Via: SIP/2.0/UDP 192.0.2.9;branch=z9hG4bK1",
    `Route: <sip:192.0.2.8;lr>, <sip:${markOf(9)}second@${DOMAIN};lr>, <sip:bo@192.0.2.7>`,
    `From: <${uriOf("ann")}>;tag=1`,
    `To: <${uriOf("bo")}>;tag=2`,
    "Call-ID: 1",
    "CSeq: 2 BYE",
  ];
  expect(addressing.partitionFor(Buffer.from(`${lines.join("\r\n")}\r\n\r\n`))).toBe(5);
});

test("every address and name of a node is the domain's at the others, on that node's ports", () => {
  const ends = new KnownEnds();
  ends.note({ members: [{ ...memberOf("a"), aliases: ["sip1", "10.0.0.1"] }] });
  const known = [ends.includes("sip1", undefined), ends.includes("10.0.0.1", 5060), ends.includes("10.0.0.1", 5070)];
  expect(known).toEqual([true, true, false]);
});
