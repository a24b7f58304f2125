import { describe, expect, test } from "vitest";
import { answerChallenge, PasswordGuard } from "../../../sip/index.ts";
import { VirtualClock } from "../../support/virtual/clock.ts";
import { Device } from "../../support/virtual/device.ts";
import { minutes, office, type Office } from "../../support/virtual/office.ts";
import { RawPeer } from "../../support/virtual/raw-peer.ts";
import { requestText, responseIn } from "../message/text.ts";

const ELSEWHERE = "203.0.113.9";
const OFFICE = "198.18.0.1";
let ports = 6000;

function phone(place: Office, user: string, address: string, password = `pw-${user}`) {
  const host = place.network.host(address, ++ports);
  return new Device(user, host, place.host, place.clock, (fault) => place.faults.push(fault), { password });
}

async function statuses(device: Device, count: number) {
  const seen = [];
  while (seen.length < count) seen.push((await device.register()).status);
  return seen;
}

function register(challenge?: string, password = "guess") {
  const request = { method: "REGISTER", uri: "sip:example.test" };
  const Authorization = challenge && answerChallenge(challenge, request, { username: "ann", password });
  return requestText("REGISTER sip:example.test SIP/2.0", { To: "<sip:ann@example.test>", Authorization });
}

describe("guessing over SIP", () => {
  test.each(["ann", "nobody"])("at %s gets ten tries, and then one in two minutes", async (user) => {
    const { place, clock } = await office();
    const guesser = phone(place, user, ELSEWHERE, "guess");
    expect(await statuses(guesser, 11)).toEqual([...Array(10).fill(401), 503]);
    await clock.advance(minutes(2));
    expect(await statuses(guesser, 2)).toEqual([401, 503]);
  });

  test("is then answered alike for right and wrong, while the user registers from anywhere else", async () => {
    const { place, ann } = await office();
    await statuses(phone(place, "ann", ELSEWHERE, "guess"), 10);
    const answers = [];
    for (const password of ["guess", "pw-ann"]) {
      const { status, headers } = await phone(place, "ann", ELSEWHERE, password).register();
      answers.push([status, headers.get("warning"), headers.get("retry-after")]);
    }
    expect(answers).toEqual(Array(2).fill([503, '399 moim "Too many wrong passwords"', "120"]));
    expect((await ann.register()).status).toBe(200);
  });

  test("by a misconfigured phone stops neither colleagues nor its owner's working phone", async () => {
    const { place, clock } = await office();
    const working = phone(place, "ann", OFFICE);
    await working.register();
    const forgotten = phone(place, "ann", OFFICE, "old");
    for (let round = 0; round < 10; round++) {
      await statuses(forgotten, 15);
      await clock.advance(minutes(1));
    }
    expect([await statuses(working, 1), await statuses(phone(place, "bo", OFFICE), 1)]).toEqual([[200], [200]]);
  });

  test("at many names is slowed, except for those who have signed in from that address", async () => {
    const { place } = await office();
    await phone(place, "bo", OFFICE).register();
    const seen = [];
    for (let name = 100; name < 160; name++) seen.push(...(await statuses(phone(place, `${name}`, OFFICE), 1)));
    expect(seen.indexOf(503)).toBe(50);
    expect(await statuses(phone(place, "bo", OFFICE), 1)).toEqual([200]);
  });

  test("after a restart stops no phone that is still registered, whoever is back first", async () => {
    const { place } = await office();
    const [anns, bos] = [phone(place, "ann", OFFICE), phone(place, "bo", OFFICE)];
    for (const working of [anns, bos]) await working.register();
    await place.restart();
    await statuses(phone(place, "ann", OFFICE, "old"), 10);
    for (let name = 100; name < 150; name++) await statuses(phone(place, `${name}`, OFFICE), 1);
    const seen = [];
    for (const device of [anns, phone(place, "bo", OFFICE), phone(place, "cy", OFFICE)]) {
      seen.push(...(await statuses(device, 1)));
    }
    expect(seen).toEqual([200, 200, 503]);
  });

  test("at a name that begins with a port's number does not stop the phone on that port", () => {
    const guard = new PasswordGuard(new VirtualClock());
    const desk = { address: OFFICE, port: 5060 };
    guard.proved("ann", desk);
    for (let guess = 0; guess < 10; guess++) guard.failed("5060 ann", { address: OFFICE });
    expect(guard.wait("ann", desk)).toBe(0);
  });

  test("counts a retransmission once", async () => {
    const { place, network } = await office();
    const peer = new RawPeer(network, place.host);
    peer.send(register());
    await place.settle();
    const wrong = register(responseIn(peer.texts[0]!).headers.get("www-authenticate"));
    for (let copy = 0; copy < 20; copy++) peer.send(wrong);
    await place.settle();
    expect(new Set(peer.statuses)).toEqual(new Set([401]));
  });

  test("from a forged address throttles nobody, and soon learns nothing from `stale`", async () => {
    const { place, network } = await office();
    const [own, forged] = [new RawPeer(network, place.host), new RawPeer(network, place.host, "UDP", OFFICE)];
    own.send(register());
    await place.settle();
    const challenge = responseIn(own.texts[0]!).headers.get("www-authenticate");
    for (let guess = 0; guess < 100; guess++) forged.send(register(challenge, `guess-${guess}`));
    forged.send(register(challenge, "pw-ann"));
    await place.settle();

    const stale = forged.texts.map((text) => text.includes("stale=true"));
    expect(stale).toEqual([...Array(5).fill(false), ...Array(96).fill(true)]);
    expect(await statuses(phone(place, "ann", OFFICE), 1)).toEqual([200]);
  });
});

describe("guessing from many addresses", () => {
  function tries(guard: PasswordGuard, attempts: [username: string, address: string][]) {
    return attempts.filter(([username, address]) => {
      if (guard.wait(username, { address }) > 0) return false;
      guard.failed(username, { address });
      return true;
    }).length;
  }
  const times = <T>(length: number, make: (at: number) => T) => Array.from({ length }, (_, at) => make(at));

  test("at one name leaves each network two tries, and the user a way in", () => {
    const guard = new PasswordGuard(new VirtualClock());
    const attempts = times(1000, (at): [string, string] => ["ann", `10.0.${Math.floor(at / 10)}.1`]);
    expect(tries(guard, attempts)).toBe(31 + 2 * 97 - 1);
    expect(guard.wait("ann", { address: OFFICE })).toBe(0);
  });

  test.each([
    ["one IPv6 /64", (at: number) => `2001:db8::${at}`, 50],
    ["one IPv6 /48", (at: number) => `2001:db8:0:${at}::1`, 200],
    ["one IPv4 /24", (at: number) => `10.0.0.${at % 256}`, 200],
  ])("within %s is counted together", (_where, addressOf, allowed) => {
    const attempts = times(1000, (at): [string, string] => [`user${at}`, addressOf(at)]);
    expect(tries(new PasswordGuard(new VirtualClock()), attempts)).toBe(allowed);
  });
});

test("an account's reconnections push out only its own oldest devices", () => {
  const guard = new PasswordGuard(new VirtualClock());
  const desk = { address: OFFICE, port: 5060 };
  const tab = (number: number) => ({ address: OFFICE, port: 443, connection: `c${number}` });
  guard.proved("ann", desk);
  for (let number = 0; number < 1000; number++) {
    guard.proved("bo", tab(number));
    if (number % 30 === 0) guard.proved("bo", desk);
  }
  expect([guard.knows("ann", desk), guard.knows("bo", desk), guard.knows("bo", tab(999))]).toEqual([true, true, true]);
  expect(guard.knows("bo", tab(900))).toBe(false);
});

test("reconnections from one address leave the account's other addresses known, for a week", async () => {
  const clock = new VirtualClock();
  const guard = new PasswordGuard(clock);
  const [home, tab] = [
    { address: ELSEWHERE, port: 5060 },
    { address: OFFICE, port: 443, connection: "last" },
  ];
  guard.proved("ann", home);
  for (let port = 1; port < 100; port++) guard.proved("ann", { address: OFFICE, port });
  await clock.advance(minutes(7 * 24 * 60 - 1));
  guard.proved("Ann", tab);
  expect(guard.knows("ann", home)).toBe(true);

  await clock.advance(minutes(61));
  expect([guard.knows("ann", home), guard.knows("ann", tab)]).toEqual([false, true]);
});
