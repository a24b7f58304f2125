import { describe, expect, test } from "vitest";
import { Headers } from "../../sip/index.ts";
import { Device } from "../support/virtual/device.ts";
import { NOTHING, office, seconds } from "../support/virtual/office.ts";

describe("bindings", () => {
  test("keep-alives to one device stay on time while the user's other device registers", async () => {
    const { ann, clock, network, place } = await office();
    const phone = place.device("ann", { behindNat: true });
    await phone.register();
    for (let count = 0; count < 4; count++) {
      await clock.advance(seconds(20));
      await ann.register();
    }
    const times = network.sent(/^\r\n\r\n$/, phone.host).map(({ at }) => at);
    expect(times.map((at) => at - times[0]!)).toEqual([0, 25_000, 50_000]);
  });

  test("a browser's binding does not outlive the connection that a crash took", async () => {
    const { place } = await office();
    await place.device("ann", { protocol: "WS" }).register();
    await place.restart();
    expect(await place.leftovers()).toEqual(NOTHING);
  });

  test.each([
    { Contact: `<sip:ann@198.51.100.1;x=${"x".repeat(5000)}>` },
    { Contact: `<sip:ann@198.51.100.1>;x=${"x".repeat(5000)}` },
    { "Call-ID": "x".repeat(5000) },
  ])("one too large to list in every answer gets 400 (%#)", async (headers) => {
    const { ann, store } = await office();
    expect([(await ann.register(headers)).status, store.rows.size]).toEqual([400, 0]);
  });
});

describe("responses", () => {
  test("the caller sees no identity that the callee asserted", async () => {
    const { ann, bo } = await office();
    await bo.register();
    bo.intercept = (one) => Boolean(one.reply(200, [["P-Asserted-Identity", "<sip:cy@example.test>"]]));
    expect((await ann.request("MESSAGE", "bo")).headers.get("p-asserted-identity")).toBeUndefined();
  });

  test("one that has lost the caller's Via still reaches the caller", async () => {
    const { ann, bo } = await office();
    await bo.register();
    bo.intercept = (one) => {
      const headers = new Headers([["Via", one.request.headers.list("via")[0]!]]);
      for (const key of ["from", "to", "call-id", "cseq"]) headers.add(key, one.request.headers.get(key)!);
      one.respond({ status: 486, reason: "Busy Here", headers, body: Buffer.alloc(0) });
      return true;
    };
    expect((await ann.request("MESSAGE", "bo")).status).toBe(486);
  });
});

describe("a device that moves or goes during a call", () => {
  test("phones stop ringing once the browser that called them has closed", async () => {
    const { bo, clock, place } = await office();
    await bo.register({ Expires: "60" });
    const browser = place.device("ann", { protocol: "WS" });
    browser.dial("bo");
    const ringing = await bo.incoming();
    await clock.advance(seconds(10));
    expect(ringing.cancelled).toBeUndefined();
    browser.host.disconnect();
    await clock.advance(seconds(3));
    expect(ringing.cancelled).toBeDefined();
    expect(await place.leftovers()).toEqual(NOTHING);
  });

  test("a BYE follows a UDP phone whose NAT has given it another port, once it has registered from there", async () => {
    const { ann, clock, network, place } = await office();
    const phone = place.device("bo", { behindNat: true });
    await phone.register();
    const call = ann.dial("bo");
    await (await phone.incoming()).answer();
    phone.host.online = false;
    const host = network.host(phone.host.address, 40_000, phone.host.localEnd());
    const rebound = new Device("bo", host, place.host, clock, (fault) => place.faults.push(fault), {});
    await rebound.register();
    await call.hangUp();
    expect(rebound.received("BYE")).toHaveLength(1);
  });

  test("a call stays with its phone when one at another site registers the same private Contact", async () => {
    const { ann, place } = await office();
    const phone = place.device("bo", { behindNat: true });
    await phone.register();
    const call = ann.dial("bo");
    const answered = await (await phone.incoming()).answer();
    await place.device("bo", { behindNat: true }).register();
    await call.hangUp();
    expect(answered.ending).toBe("they-left");
  });
});
