import { expect, test } from "vitest";
import { Nonces } from "../../../sip/digest/nonces.ts";
import { minutes, seconds, VirtualClock } from "../../support/virtual/clock.ts";

const KEY = Buffer.from("a key that they share");
const LIFETIME = minutes(5);

function takes(nonces: Nonces, nonce: string, count = 1) {
  return nonces.isFresh(nonce) && nonces.spend(nonce, count);
}

function instances() {
  const clock = new VirtualClock();
  const make = ({ ahead = 0, key = KEY, since = undefined as number | undefined } = {}) =>
    new Nonces({ now: () => clock.now() + ahead, after: clock.after.bind(clock) }, LIFETIME, { key, since });
  return { clock, make };
}

test("a nonce is good at another instance only if that has the key, and only from its address", async () => {
  const { clock, make } = instances();
  const others = [make(), make({ key: Buffer.from("another") }), new Nonces(clock, LIFETIME)];
  await clock.advance(seconds(5));
  const nonce = make().issue("192.0.2.1");

  expect(others.map((other) => other.isFresh(nonce, "192.0.2.1"))).toEqual([true, false, false]);
  expect(others[0]!.isFresh(nonce, "192.0.2.11")).toBe(false);
});

test("no change to a nonce goes unnoticed", () => {
  const nonces = instances().make();
  const nonce = nonces.issue();
  const changed = Array.from(nonce, (digit, at) => nonce.slice(0, at) + (digit === "0" ? 1 : 0) + nonce.slice(at + 1));

  expect([...changed, `${nonce}0`, nonce.slice(0, -1), ""].filter((one) => nonces.isFresh(one))).toEqual([]);
});

test("nonces that different issuers made at one moment with one serial number are each good once", async () => {
  const { clock, make } = instances();
  const taker = make();
  await clock.advance(seconds(5));
  const issued = [taker, make(), make()].map((issuer) => issuer.issue());

  expect([...issued, ...issued].map((nonce) => takes(taker, nonce))).toEqual([true, true, true, false, false, false]);
  expect(issued.map((nonce) => takes(taker, nonce, 2))).toEqual([true, true, true]);
});

test("what was issued before an instance's time is stale there, but its own first nonce is good", async () => {
  const { clock, make } = instances();
  const since = clock.now();
  await clock.advance(seconds(10));
  const nonce = make().issue();
  await clock.advance(seconds(10));
  const [fresh, backdated, postdated] = [make(), make({ since }), make({ since: clock.now() + 1 })];

  expect([takes(fresh, nonce), takes(backdated, nonce)]).toEqual([false, true]);
  expect([takes(fresh, fresh.issue()), takes(postdated, postdated.issue())]).toEqual([true, false]);
});

test.each([-2000, 0, 2000, 4000, 60_000])("an issuer that is %i ms ahead opens no replay", async (ahead) => {
  for (const [firstAhead, secondAhead] of [
    [0, 0],
    [2000, 0],
    [0, 2000],
  ]) {
    const { clock, make } = instances();
    const first = make({ ahead: firstAhead });
    await clock.advance(seconds(10));
    const nonce = make({ ahead }).issue();
    const used = takes(first, nonce);
    const second = make({ ahead: secondAhead });

    expect(used).toBe(ahead - firstAhead! <= 2000);
    for (let waited = 0; used && waited < 10; waited++) {
      expect(takes(second, nonce)).toBe(false);
      await clock.advance(seconds(1));
    }
  }
});

test("setting the clock back revives no used nonce, and new ones are good", async () => {
  const clock = new VirtualClock();
  let back = 0;
  const nonces = new Nonces({ now: () => clock.now() - back, after: clock.after.bind(clock) }, LIFETIME, { key: KEY });
  await clock.advance(seconds(10));
  const used = [nonces.issue(), new Nonces(clock, LIFETIME, { key: KEY }).issue()];
  expect(used.map((nonce) => takes(nonces, nonce))).toEqual([true, true]);
  await clock.advance(minutes(6));

  for (back of [minutes(5), minutes(60)]) {
    expect([...used, nonces.issue()].map((nonce) => takes(nonces, nonce))).toEqual([false, false, true]);
  }
});
