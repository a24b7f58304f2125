import { createHash } from "node:crypto";
import { describe, expect, test } from "vitest";
import {
  answerChallenge,
  Authenticator,
  digestHash,
  Domain,
  Headers,
  Refusal,
  type DigestAlgorithm,
} from "../../../sip/index.ts";
import { VirtualClock } from "../../support/virtual/clock.ts";
import { minutes, office } from "../../support/virtual/office.ts";
import { RawPeer } from "../../support/virtual/raw-peer.ts";
import { requestIn, requestText, responseIn } from "../message/text.ts";

const REQUEST = { method: "MESSAGE", uri: "sip:bo@example.test" };
const ANN = { username: "ann", password: "pw-ann" };

function challengesIn(outcome: string | Refusal) {
  if (!(outcome instanceof Refusal)) throw new Error(`${outcome} was let in`);
  return outcome.fields.map(([, value]) => value);
}

function gate(algorithms: DigestAlgorithm[] = ["MD5"]) {
  const clock = new VirtualClock();
  const authenticator = new Authenticator({
    clock,
    domain: new Domain({ host: "example.test", isAlias: () => false }),
    realm: () => "realm",
    algorithms,
    nonceLifetime: minutes(5),
    secretOf: (name, algorithm) => (name === "ann" ? digestHash(algorithm, "ann:realm:pw-ann") : undefined),
  });
  function present(...values: string[]) {
    const request = requestIn(requestText(`MESSAGE ${REQUEST.uri} SIP/2.0`));
    for (const value of values) request.headers.add("Authorization", value);
    return authenticator.authenticate(request, 401);
  }
  /** "ann", "challenged", "stale" or a status. */
  function verdict(...values: string[]) {
    const outcome = present(...values);
    if (!(outcome instanceof Refusal)) return outcome;
    if (outcome.status !== 401) return outcome.status;
    return challengesIn(outcome).every((one) => one.includes("stale=true")) ? "stale" : "challenged";
  }
  const challenges = () => challengesIn(present());
  const [challenge = ""] = challenges();
  const answer = (count = 1, who = ANN, to = challenge) => answerChallenge(to, REQUEST, who, count)!;
  return { clock, authenticator, challenge, challenges, answer, verdict };
}

describe.each([
  ["MD5", "md5"],
  ["SHA-256", "sha256"],
] as const)("digest with %s", (algorithm, nodeName) => {
  const h = (...parts: string[]) => createHash(nodeName).update(parts.join(":")).digest("hex");
  function computed(challenge: string, protection: string[], parameters: string) {
    const nonce = /nonce="(\w+)"/.exec(challenge)![1]!;
    const response = h(h("ann", "realm", "pw-ann"), nonce, ...protection, h("MESSAGE", REQUEST.uri));
    const who = `username="ann",  realm="realm",nonce="${nonce}", uri="${REQUEST.uri}"`;
    return `digest ${who}, response="${response}", algorithm="${algorithm.toLowerCase()}"${parameters}`;
  }

  test("accepts a response worked out by the formula of RFC 7616 §3.4.1", () => {
    const { challenge, verdict } = gate([algorithm]);
    expect(verdict(computed(challenge, ["0000000A", "a,b", "auth"], ',qop="auth",nc=0000000A,cnonce="a,b"'))).toBe(
      "ann",
    );
  });

  test("accepts a response without qop once", () => {
    const { challenge, verdict } = gate([algorithm]);
    expect([1, 2].map(() => verdict(computed(challenge, [], "")))).toEqual(["ann", "stale"]);
  });

  test("challenges a wrong password and an unknown user alike", () => {
    const { answer, verdict } = gate([algorithm]);
    const people = [{ ...ANN, password: "guess" }, { ...ANN, username: "nobody" }, ANN];
    expect(people.map((who) => verdict(answer(1, who)))).toEqual(["challenged", "challenged", "ann"]);
  });
});

describe("a nonce", () => {
  test("that has expired is stale for the right password, and never for a wrong one", async () => {
    const { clock, answer, verdict } = gate();
    await clock.advance(minutes(5));
    expect(verdict(answer(1))).toBe("ann");
    await clock.advance(1);
    expect([verdict(answer(2)), verdict(answer(3, { ...ANN, password: "guess" }))]).toEqual(["stale", "challenged"]);
  });

  test("takes each count once, also out of order", () => {
    const { answer, verdict } = gate();
    const counts = [1, 3, 2, 2, 3, 1, 100, 99, 4];
    expect(counts.filter((count) => verdict(answer(count)) === "ann")).toEqual([1, 3, 2, 100, 99]);
  });

  test("cannot be replayed at any time, while newer ones go on working", async () => {
    const { clock, answer, verdict, challenges } = gate();
    const used: string[] = [];
    for (let minute = 0; minute < 20; minute++) {
      const [challenge] = challenges();
      await clock.advance(minutes(1));
      expect(used.filter((old) => verdict(old) !== "stale")).toEqual([]);
      used.push(answer(1, ANN, challenge));
      expect(verdict(used.at(-1)!)).toBe("ann");
    }
  });

  test("from before a restart, or altered, is stale", () => {
    const { answer, verdict, challenge } = gate();
    const others = [gate().challenge, challenge.replace('nonce="', 'nonce="f'), challenge.replace(/.(?=", qop)/, "é")];
    expect(others.map((other) => verdict(answer(1, ANN, other)))).toEqual(["stale", "stale", "stale"]);
  });
});

describe("an authenticator", () => {
  test("offers its algorithms in order, and takes either", () => {
    const { challenges, answer, verdict } = gate(["SHA-256", "MD5"]);
    expect(challenges().map((one) => /algorithm=(\S+)/.exec(one)?.[1])).toEqual(["SHA-256", "MD5"]);
    expect([0, 1].map((at) => verdict(answer(1, ANN, challenges()[at])))).toEqual(["ann", "ann"]);
  });

  test("cannot be bid down to MD5 that it did not offer", () => {
    const { challenge, answer, verdict } = gate(["SHA-256"]);
    expect(verdict(answer(1, ANN, challenge.replace("SHA-256", "MD5")))).toBe("challenged");
  });

  test.each([
    ["another method", { method: "REGISTER" }, "challenged"],
    ["another user's address", { uri: "sip:cy@example.test" }, 400],
    ["another server", { uri: "sip:elsewhere.test" }, 400],
    ["the address as baresip garbles it", { uri: "<sip:bo@example.test?Replaces=1" }, "ann"],
    ["this server as a whole", { uri: "sip:example.test:5060" }, "ann"],
  ])("judges credentials that were made for %s", (_what, change, expected) => {
    const { challenge, verdict } = gate();
    expect(verdict(answerChallenge(challenge, { ...REQUEST, ...change }, ANN)!)).toBe(expected);
  });

  test.each([
    ["qop=auth", "qop=auth-int"],
    ["nc=00000001", "nc=one"],
    ["cnonce", "other"],
  ])("answers 400 when %s is changed to %s", (from, to) => {
    const { answer, verdict } = gate();
    expect(verdict(answer().replace(from, to))).toBe(400);
  });

  test("looks past other realms and schemes, but allows three guesses a request", () => {
    const { answer, verdict } = gate();
    const guess = answer(1, { ...ANN, password: "guess" });
    expect(verdict("Basic eDp5", 'Digest realm="other"', guess, guess, answer(1))).toBe("ann");
    expect(verdict(guess, guess, guess, answer(2))).toBe("challenged");
  });

  test("removes only its own realm's credentials", () => {
    const { authenticator, answer } = gate();
    const headers = new Headers().add("Proxy-Authorization", answer()).add("Authorization", 'Digest realm="other"');
    authenticator.removeCredentials(headers);
    expect(headers.toString()).toBe('Authorization: Digest realm="other"\r\n');
  });
});

describe("a client", () => {
  test("returns opaque, and answers no challenge that it cannot meet", () => {
    const answers = ['opaque="o"', 'qop="auth-int"', "algorithm=SHA-512-256"].map((more) =>
      answerChallenge(`Digest realm="r", nonce="n", ${more}`, REQUEST, ANN),
    );
    expect(answers).toEqual([expect.stringContaining('opaque="o"'), undefined, undefined]);
  });

  test("with a wrong password tries it once", async () => {
    const { place, network } = await office();
    expect((await place.device("ann", { password: "guess" }).register()).status).toBe(401);
    expect(network.sent(/^REGISTER/)).toHaveLength(2);
  });
});

test("a retransmission gets its first answer again, but a new request with the same count is challenged", async () => {
  const { place, network } = await office();
  const peer = new RawPeer(network, place.host);
  const request = { method: "REGISTER", uri: "sip:example.test" };
  const register = (Authorization?: string) =>
    requestText("REGISTER sip:example.test SIP/2.0", { To: "<sip:ann@example.test>", Authorization });
  peer.send(register());
  await place.settle();
  const answer = answerChallenge(responseIn(peer.texts[0]!).headers.get("www-authenticate")!, request, ANN);
  const authorized = register(answer);
  for (const text of [authorized, authorized, register(answer)]) {
    peer.send(text);
    await place.settle();
  }
  expect([peer.statuses, peer.texts[2]]).toEqual([[401, 200, 200, 401], peer.texts[1]]);
});
