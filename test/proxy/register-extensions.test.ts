import { describe, expect, test } from "vitest";
import type { Binding } from "../../proxy/index.ts";
import type { Device } from "../support/virtual/device.ts";
import { NOTHING, office, type Office } from "../support/virtual/office.ts";

const EDGE = "<sip:token@edge.example;lr;ob>";
const TO_ANN = { To: "<sip:ann@example.test>" };
const SDP = "v=0\r\no=- 1 1 IN IP4 192.0.2.9\r\ns=-\r\nc=IN IP4 192.0.2.9\r\nt=0 0\r\nm=audio 0 RTP/AVP 3 0\r\n";
const SCRIPT = '<cpl><incoming><reject status="busy" reason="회의 중"/></incoming></cpl>';
const STORE = { "Content-Type": "application/cpl+xml", "Content-Disposition": "script;action=store" };
const MULTIPART = { "Content-Type": "multipart/mixed;boundary=b" };

const stored = (place: Office): Binding[] => JSON.parse(place.store.rows.get("bindings ann ")?.json ?? "[]");
const send = (device: Device, headers: Record<string, string | undefined>, body = "") =>
  device.request("REGISTER", "ann", headers, body);
const beside = (action: string, script: string) =>
  `--b\r\nContent-Type: application/sdp\r\n\r\n${SDP}\r\n--b\r\nContent-Type: application/cpl+xml\r\n` +
  `Content-Disposition: script;action=${action}\r\n\r\n${script}\r\n--b--\r\n`;

describe("Path (RFC 3327)", () => {
  test("is stored in order and echoed, and each refresh replaces it", async () => {
    const { ann, place } = await office();
    const path = ["<sip:near.example;lr>", EDGE];
    const reply = await ann.register({ Path: path.join(","), Supported: "path" });
    expect([reply.headers.list("path"), stored(place)[0]?.path]).toEqual([path, path]);
    await ann.register();
    expect(stored(place)[0]).not.toHaveProperty("path");
  });

  test("gets 420 from a device that does not support it, and 400 when malformed", async () => {
    const { ann } = await office();
    const refused = await ann.register({ Path: EDGE });
    expect([refused.status, refused.headers.get("unsupported")]).toEqual([420, "path"]);
    expect((await ann.register({ Path: "<tel:+15550100>", Supported: "path" })).status).toBe(400);
  });

  test("with ob allows outbound, and the binding outlives our connection to the edge proxy", async () => {
    const { place } = await office();
    const edge = place.device("ann", { protocol: "TCP" });
    const headers = {
      Via: "SIP/2.0/UDP 10.0.0.9;branch=z9hG4bKfirst",
      Contact: '<sip:ann@10.0.0.9>;+sip.instance="<urn:uuid:1>";reg-id=1',
      Supported: "path, outbound",
    };
    expect((await edge.register({ ...headers, Path: "<sip:edge.example;lr>" })).status).toBe(439);
    expect((await edge.register({ ...headers, Path: EDGE })).headers.get("require")).toBe("outbound");
    edge.host.disconnect();
    await place.settle();
    expect(stored(place)).toMatchObject([{ regId: 1, path: [EDGE] }]);
  });
});

describe("contacts that are not the sender", () => {
  test("an admin registers one for a user who exists, and it outlives the admin's connection", async () => {
    const { place } = await office();
    const admin = place.device("bo", { protocol: "WS" });
    place.admins.add("bo");
    expect((await admin.register({ To: "<sip:nobody@example.test>" })).status).toBe(404);
    await admin.register({ ...TO_ANN, Contact: "<sip:desk@a.example>" });
    admin.host.disconnect();
    await place.restart();
    await place.settle();
    expect(stored(place)).toMatchObject([{ uri: "sip:desk@a.example", thirdParty: true }]);
  });

  test("tel and mailto contacts are bound, listed and removed, without the action parameter", async () => {
    const { ann } = await office();
    await ann.register({ Contact: "<tel:+15550100>, <mailto:ann@a.example>;action=redirect" });
    const reply = await ann.register({ Contact: "<tel:+15550100>;expires=0" });
    expect(reply.headers.list("contact")).toEqual(["<mailto:ann@a.example>;expires=3600"]);
  });
});

describe("SDP in a REGISTER", () => {
  test("gives codecs, which a refresh keeps and a new Call-ID forgets", async () => {
    const { ann, place } = await office();
    await send(ann, { "Call-ID": "boot", "Content-Type": "application/sdp" }, SDP);
    await send(ann, { "Call-ID": "boot", CSeq: "9 REGISTER" });
    expect(stored(place)).toMatchObject([{ codecs: ["gsm/8000", "pcmu/8000"], lastEvent: "refreshed" }]);
    await ann.register();
    expect(stored(place)[0]).not.toHaveProperty("codecs");
  });

  test("a body that cannot be read, or is of another type, binds nothing", async () => {
    const { ann, place } = await office();
    expect((await send(ann, { "Content-Type": "application/sdp" }, "hello")).status).toBe(400);
    expect((await send(ann, { "Content-Type": "text/plain" }, "hello")).status).toBe(415);
    expect(stored(place)).toEqual([]);
  });
});

describe("a script in a REGISTER", () => {
  test("is stored, outlives a crash and a plain refresh, and is removed", async () => {
    const { ann, place } = await office();
    expect((await send(ann, STORE, SCRIPT)).status).toBe(200);
    await place.restart();
    await ann.register();
    expect(place.core.routing.scripts.textOf("ann")).toBe(SCRIPT);
    expect(place.core.routing.scripts.of("ann")).toBeDefined();
    await send(ann, { "Content-Disposition": "script;action=remove", Expires: "0" });
    expect(place.core.routing.scripts.of("ann")).toBeUndefined();
    expect(await place.leftovers()).toEqual(NOTHING);
  });

  test("a bad one is refused with line and cause, and the old one and the bindings stay", async () => {
    const { ann, place } = await office();
    await send(ann, STORE, SCRIPT);
    const refused = await send(ann, { ...STORE, Expires: "0" }, "<cpl>\n<incoming>\n<dance/></incoming></cpl>");
    expect([refused.status, refused.headers.get("warning")]).toEqual([400, expect.stringMatching(/line 3.*dance/i)]);
    expect([place.core.routing.scripts.textOf("ann"), stored(place).length]).toEqual([SCRIPT, 1]);
  });

  test("is not stored without an action, by another user, or by a request that fails", async () => {
    const { ann, bo, place, store } = await office();
    expect((await send(ann, { ...STORE, "Content-Disposition": undefined }, SCRIPT)).status).toBe(400);
    expect((await send(bo, STORE, SCRIPT)).status).toBe(403);
    expect((await send(ann, { ...STORE, Expires: "5" }, SCRIPT)).status).toBe(423);
    store.failing = true;
    expect((await send(ann, STORE, SCRIPT)).status).toBe(503);
    expect(place.core.routing.scripts.of("ann")).toBeUndefined();
  });

  test("is stored and removed beside SDP in a multipart", async () => {
    const { ann, place } = await office();
    await send(ann, MULTIPART, beside("store", SCRIPT));
    expect([place.core.routing.scripts.textOf("ann"), stored(place)[0]?.codecs]).toEqual([
      SCRIPT,
      ["gsm/8000", "pcmu/8000"],
    ]);
    await send(ann, MULTIPART, beside("remove", SCRIPT));
    expect(place.core.routing.scripts.of("ann")).toBeUndefined();
  });

  test("keeps its characters when it came in another encoding", async () => {
    const { ann, place } = await office();
    const latin =
      '<?xml version="1.0" encoding="ISO-8859-1"?><cpl><incoming><reject status="busy" reason="café"/></incoming></cpl>';
    await ann.request("REGISTER", "ann", STORE, Buffer.from(latin, "latin1"));
    await place.restart();
    expect(JSON.stringify(place.core.routing.scripts.of("ann"))).toContain("café");
  });

  test("goes with its user", async () => {
    const { ann, place } = await office();
    await send(ann, STORE, SCRIPT);
    place.remove("user", "ann");
    expect(await place.leftovers()).toEqual(NOTHING);
    expect(place.core.routing.scripts.of("ann")).toBeUndefined();
  });
});
