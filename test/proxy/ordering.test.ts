import { describe, expect, test } from "vitest";
import type { Settings } from "../../server/config/index.ts";
import { audioSdp } from "../support/virtual/call.ts";
import type { Device } from "../support/virtual/device.ts";
import { minutes, NOTHING, office, seconds } from "../support/virtual/office.ts";
import { outsider, refusing } from "../support/virtual/routing.ts";

const rung = (devices: Device[]) => devices.map(({ inbox }) => inbox.length);

/** bo has one device for each of these Contact parameters. */
async function phones(parameters: string[], settings?: Partial<Settings>) {
  const scene = await office(settings);
  const devices = parameters.map(() => scene.place.device("bo"));
  for (const [at, device] of devices.entries()) {
    await device.register({ Contact: device.contact + parameters[at]!, Expires: "600" });
  }
  return { ...scene, devices };
}

describe("by q", () => {
  test("equals ring together, and a lower q gets its turn after the ring time", async () => {
    const { ann, devices, clock, place } = await phones([";q=0.5", "", ";q=1.0"]);
    const call = ann.dial("bo");
    await clock.advance(seconds(19));
    expect(rung(devices)).toEqual([0, 1, 1]);
    await clock.advance(seconds(2));
    expect([rung(devices), devices[1]!.ringing[0]?.cancelled]).toEqual([[1, 1, 1], "no reason"]);
    await (await devices[0]!.incoming()).answer();
    expect(call.status).toBe(200);
    await call.hangUp();
    expect(await place.leftovers(minutes(15))).toEqual(NOTHING);
  });

  test("a busy device gives way at once, and one that declines for all ends the search", async () => {
    const { ann, devices } = await phones([";q=1", ";q=0.5", ";q=0.1"]);
    refusing(devices[0]!, 486);
    refusing(devices[1]!, 603);
    expect([(await ann.call("bo")).status, rung(devices)]).toEqual([603, [1, 1, 0]]);
  });

  test("an answer that crosses the end of its turn wins", async () => {
    const { ann, devices, clock } = await phones([";q=1", ";q=0.5"]);
    const call = ann.dial("bo");
    const first = await devices[0]!.incoming();
    first.invite!.onCancel = () => void first.pickUp();
    await clock.advance(seconds(21));
    expect([call.status, first.ending, devices[1]!.ringing[0]?.cancelled]).toEqual([
      200,
      undefined,
      expect.stringContaining("200"),
    ]);
  });

  test("a MESSAGE reaches the next device in time, though the first is dead", async () => {
    const { ann, devices, clock } = await phones([";q=1", ";q=0.5"]);
    devices[0]!.host.online = false;
    const start = clock.now();
    expect((await ann.request("MESSAGE", "bo")).status).toBe(200);
    expect(clock.now() - start).toBeLessThan(seconds(5));
  });

  test("after the caller's CANCEL, or the INVITE's Expires, no further device rings", async () => {
    const { ann, devices, clock } = await phones([";q=1", ";q=0.5"]);
    const cancelled = ann.begin(ann.build("INVITE", "bo"));
    await devices[0]!.incoming();
    cancelled.cancel();
    const expired = await ann.call("bo", { headers: { Expires: "10" } });
    await clock.advance(minutes(1));
    expect([(await cancelled.final()).status, expired.status, rung(devices)]).toEqual([487, 487, [2, 0]]);
  });
});

describe("Max-Breadth", () => {
  test("is shared among the branches, and too little of it makes them go in turn", async () => {
    const { ann, devices, clock } = await phones(["", "", ""]);
    await ann.request("MESSAGE", "bo");
    await clock.advance(100);
    expect(devices.map((device) => device.received("MESSAGE")[0]?.headers.get("max-breadth"))).toEqual([
      "20",
      "20",
      "20",
    ]);
    ann.dial("bo", { headers: { "Max-Breadth": "2" } });
    await clock.advance(seconds(1));
    expect(
      devices.flatMap((device) => device.received("INVITE")).map(({ headers }) => headers.get("max-breadth")),
    ).toEqual(["1", "1"]);
    expect((await ann.request("MESSAGE", "bo", { "Max-Breadth": "0" })).status).toBe(440);
  });
});

describe("the caller's preferences", () => {
  test("a device that is required and one that is rejected decide who rings, and nobody fitting is 480", async () => {
    const { ann, devices, clock } = await phones([";audio;video", ";audio", ';audio;video;actor="msg-taker"']);
    ann.dial("bo", {
      headers: { "Accept-Contact": "*;video;require;explicit", "Reject-Contact": '*;actor="msg-taker"' },
    });
    await clock.advance(minutes(1));
    expect(rung(devices)).toEqual([1, 0, 0]);
    const nobody = await ann.call("bo", { headers: { "Accept-Contact": "*;text;require;explicit" } });
    expect([nobody.status, nobody.final?.headers.get("warning")]).toEqual([
      480,
      expect.stringContaining("preferences"),
    ]);
  });

  test("with none stated, a phone that lists features rings with one that lists none", async () => {
    const { ann, devices, clock } = await phones([';+sip.instance="<urn:uuid:1>";audio', ""]);
    ann.dial("bo");
    await clock.advance(100);
    expect(rung(devices)).toEqual([1, 1]);
  });

  test("a device that shares no codec with the offer rings last, whatever its q", async () => {
    const { ann, bo, clock, place } = await office();
    const wideband = place.device("bo");
    const sdp = { "Content-Type": "application/sdp" };
    await wideband.request("REGISTER", "bo", sdp, audioSdp({ formats: "9" }));
    await bo.request("REGISTER", "bo", { ...sdp, Contact: `${bo.contact};q=0.1` }, audioSdp({ formats: "0" }));
    ann.dial("bo");
    await clock.advance(seconds(1));
    expect(rung([bo, wideband])).toEqual([1, 0]);
    await clock.advance(seconds(20));
    expect(rung([bo, wideband])).toEqual([1, 1]);
  });

  test.each([
    ["parallel", [1, 1, 1], [1, 1, 1]],
    ["sequential", [0, 1, 0], [1, 1, 1]],
    ["no-fork", [0, 1, 0], [0, 1, 0]],
  ])("Request-Disposition: %s rings %j at first and %j in the end", async (directive, first, last) => {
    const { ann, devices, clock } = await phones(["", "", ";q=0.5"]);
    ann.dial("bo", { headers: { "Request-Disposition": directive } });
    await clock.advance(seconds(1));
    expect(rung(devices)).toEqual(first);
    await clock.advance(minutes(2));
    expect(rung(devices)).toEqual(last);
  });

  test("no-cancel leaves the other devices ringing after an answer", async () => {
    const { ann, devices } = await phones(["", ""]);
    ann.dial("bo", { headers: { "Request-Disposition": "no-cancel" } });
    await (await devices[0]!.incoming()).answer();
    expect((await devices[1]!.incoming()).cancelled).toBeUndefined();
  });

  test("queue makes a caller wait until the callee is free, but not for ever", async () => {
    const { ann, devices, clock } = await phones([""]);
    const queue = { headers: { "Request-Disposition": "queue" } };
    refusing(devices[0]!, 486);
    expect((await ann.call("bo", queue)).status).toBe(486);
    const call = ann.dial("bo", queue);
    await clock.advance(seconds(30));
    expect([call.status, call.provisional.at(-1)?.status]).toEqual([undefined, 182]);
    devices[0]!.intercept = undefined;
    await (await devices[0]!.incoming()).answer();
    expect(call.status).toBe(200);
  });
});

describe("redirecting", () => {
  test.each([
    ["the caller asks", {}, { "Request-Disposition": "redirect" }],
    ["the server is set to", { proxyMode: "redirect" } as const, {}],
  ])("when %s, the contacts come back in a 302 and nobody rings", async (_name, settings, headers) => {
    const { ann, devices } = await phones([";q=0.5", ""], settings);
    const { final } = await ann.call("bo", { headers });
    expect([final?.status, final?.headers.list("contact"), rung(devices)]).toEqual([
      302,
      [`${devices[1]!.contact};q=1`, `${devices[0]!.contact};q=0.5`],
      [0, 0],
    ]);
  });

  test("a 302's q-values give the order that the caller's preferences made, and it lists no features", async () => {
    const { ann, devices } = await phones([";audio;video", ";audio"]);
    const { final } = await ann.call("bo", {
      headers: { "Request-Disposition": "redirect", "Accept-Contact": "*;video" },
    });
    expect(final?.headers.list("contact")).toEqual([`${devices[0]!.contact};q=1`, `${devices[1]!.contact};q=0.5`]);
  });

  test("a contact that is not SIP is offered to the caller when there is no other", async () => {
    const { ann, bo } = await office();
    await bo.register({ Contact: "<mailto:bo@example.test>" });
    expect((await ann.call("bo")).final?.headers.get("contact")).toBe("<mailto:bo@example.test>;q=1");
    await bo.register();
    expect((await ann.request("MESSAGE", "bo")).status).toBe(200);
  });

  test("a phone's 302 to a colleague is followed, unless the caller says no-recurse", async () => {
    const { ann, bo, cy } = await office();
    await refusing(bo, 302, "<sip:cy@example.test>").register();
    await cy.register();
    expect((await ann.call("bo", { headers: { "Request-Disposition": "no-recurse" } })).status).toBe(302);
    const call = ann.dial("bo");
    const answered = await (await cy.incoming()).answer();
    await call.hangUp();
    expect([call.status, answered.ending]).toEqual([200, "they-left"]);
  });

  test("a phone's 302 to a room goes back to the caller, who may dial it", async () => {
    const { ann, bo } = await office();
    await refusing(bo, 302, "<sip:standup@example.test>").register();
    expect((await ann.call("bo")).final?.headers.get("contact")).toBe("<sip:standup@example.test>;q=1");
  });

  test("phones that redirect to each other, or to themselves, end in 482", async () => {
    const { ann, bo, cy } = await office();
    await refusing(bo, 302, "<sip:cy@example.test>").register();
    await refusing(cy, 302, "<sip:bo@example.test>").register();
    expect((await ann.call("bo")).status).toBe(482);
    refusing(bo, 302, bo.contact);
    expect((await ann.call("bo")).status).toBe(482);
  });
});

describe("routes", () => {
  test("a device behind an edge proxy is reached through its Path", async () => {
    const { ann, bo } = await office();
    const Path = "<sip:edge.example;lr>, <sip:inner.example;lr>";
    await bo.register({ Path, Supported: "path", Require: "path" });
    await ann.request("MESSAGE", "bo");
    expect(bo.received("MESSAGE")[0]?.headers.list("route").join(", ")).toBe(Path);
  });

  test("preferences embedded in a contact go with the request, and an embedded sender does not", async () => {
    const { ann, bo } = await office();
    await bo.register({ Contact: `<${bo.contactUri}?Reject-Contact=*%3Bautomata&From=sip:cy%40example.test>` });
    await ann.request("MESSAGE", "bo");
    const { uri, headers, from } = bo.received("MESSAGE")[0]!;
    expect([uri, headers.get("reject-contact"), from.sip?.user]).toEqual([bo.contactUri, "*;automata", "ann"]);
  });

  test("a contact that an admin registered is reached through DNS, with no need to be allowed out", async () => {
    const { ann, cy, place } = await office();
    const voicemail = outsider(place, "voicemail.example");
    place.admins.add("cy");
    await cy.register({ To: "<sip:bo@example.test>", Contact: "<sip:bo@voicemail.example>" });
    expect((await ann.request("MESSAGE", "bo")).status).toBe(200);
    expect([voicemail.inbox.length, cy.inbox.length]).toEqual([1, 0]);
  });

  test("a request from a strict router has its target put back", async () => {
    const { ann, bo } = await office();
    await bo.register();
    const call = ann.dial("bo");
    await (await bo.incoming()).answer();
    const request = call.dialog.build("INFO");
    const uri = request.headers.get("route")!.slice(1, -1);
    request.headers.set("Route", `<${request.uri}>`);
    expect((await ann.begin({ ...request, uri }, ann.sendPlain).final()).status).toBe(200);
    expect(bo.received("INFO").map((info) => [info.uri, info.headers.get("route")])).toEqual([
      [bo.contactUri, undefined],
    ]);
  });
});
