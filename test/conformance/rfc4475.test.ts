// The torture messages of RFC 4475, sent to the whole server on the in-memory network.
// Each check takes the names and values that it needs from its message.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { parseMessage, type ParsedRequest, type Protocol } from "../../sip/index.ts";
import { requestIn, responseIn } from "../sip/message/text.ts";
import { specPath } from "../support/spec.ts";
import { NOTHING, Office } from "../support/virtual/office.ts";
import { RawPeer } from "../support/virtual/raw-peer.ts";

type Check = (message: Buffer) => Promise<void>;

const rows = readFileSync(specPath("messages/rfc4475/expected.tsv"), "utf8")
  .trim()
  .split("\n")
  .slice(1)
  .map((line) => line.split("\t"))
  .map(([file = "", , , behaviour = ""]) => ({ name: file.replace(".dat", ""), file, behaviour }));

function edited(message: Buffer, pattern: RegExp, replacement: string) {
  return Buffer.from(message.toString("latin1").replace(pattern, replacement), "latin1");
}

const addressedTo = (user: string, message: Buffer) => edited(message, /(?<= sip:)\S*@/, user && `${user}@`);

/** A server for the domain that a message names, which takes every sender's word for who they are. */
async function serverFor(message: Buffer, { trusting = true } = {}) {
  const parsed = parseMessage(message);
  const place = await new Office({
    domain: parsed.kind === "request" ? parsed.request.target?.host : undefined,
  }).start();
  function identify({ from }: ParsedRequest) {
    const name = from.sip?.user?.toLowerCase() ?? "someone";
    if (!place.users.has(name)) place.users.set(name, { name });
    return name;
  }
  if (trusting) Object.assign(place.core.identity, { identify });
  let peers = 0;
  async function send(data: Buffer, protocol: Protocol = "UDP") {
    const peer = new RawPeer(place.network, place.host, protocol, `203.0.113.${++peers}`);
    const before = place.network.packets.length;
    peer.send(data);
    await place.settle();
    expect(place.lookups).toEqual([]);
    const finals = peer.texts.filter((text) => /^SIP\/2\.0 [2-6]/.test(text));
    const statuses = peer.statuses.filter((status) => status >= 200);
    const others = place.network.packets
      .slice(before)
      .filter(({ from, to }) => from === place.host && to !== peer.host);
    return { statuses, final: finals[0] ?? "", broken: peer.broken, others };
  }
  return { place, send };
}

/** The message is answered by the server itself, and goes nowhere. */
async function answer(message: Buffer, status: number, protocol?: Protocol) {
  const outcome = await (await serverFor(message)).send(message, protocol);
  expect([outcome.statuses, outcome.others]).toEqual([[status], []]);
  return outcome;
}

/** Refused before it makes a transaction, on UDP and on a stream alike. A 400 names its cause. */
function refused(status: number, cause: RegExp, streams: Protocol[] = ["TCP"]): Check {
  return async (message) => {
    for (const protocol of ["UDP" as const, ...streams]) {
      expect(/^Warning: .*/m.exec((await answer(message, status, protocol)).final)?.[0]).toMatch(cause);
    }
  };
}

/** Nothing is sent, to anyone, and nothing is kept. */
async function dropped(message: Buffer) {
  const { place, send } = await serverFor(message);
  expect(await send(message)).toMatchObject({ statuses: [], others: [] });
  expect(await place.leftovers(0)).toEqual(NOTHING);
}

/** What a device of the user in the Request-URI receives. All but the headers that a proxy owns is unchanged. */
async function forwarded(message: Buffer, protocol?: Protocol) {
  const sent = requestIn(message);
  const { place, send } = await serverFor(message);
  const device = place.stranger("device");
  place.users.set(sent.target!.user!.toLowerCase(), { name: sent.target!.user! });
  const address = `<${sent.uri}>`;
  const registration = { To: address, From: `${address};tag=1` };
  expect((await device.request("REGISTER", `sip:${sent.target!.host}`, registration)).status).toBe(200);
  device.intercept = (transaction) => Boolean(transaction.reply(486));
  expect((await send(message, protocol)).statuses).toEqual([486]);

  expect(device.inbox).toHaveLength(1);
  const { request } = device.inbox[0]!;
  const endToEnd = ({ headers }: ParsedRequest) =>
    ["via", "route", "record-route", "max-forwards", "max-breadth"]
      .reduce((rest, key) => rest.remove(key), headers.clone())
      .toString();
  expect([request.method, endToEnd(request), request.body]).toEqual([sent.method, endToEnd(sent), sent.body]);
  expect(request.headers.list("via").slice(2)).toEqual(sent.headers.list("via").slice(1));
  expect(request.maxForwards).toBe((sent.maxForwards ?? 71) - 1);
  return request;
}

const proxied: Check = async (message) => {
  await forwarded(message);
};

/** The Contacts that a later fetch gives, without their expiry. */
async function registered(message: Buffer) {
  const { send } = await serverFor(message);
  expect(await send(message)).toMatchObject({ statuses: [200], others: [] });
  const fetch = edited(edited(message, /^(?:Contact|m):.*\r\n/gim, ""), /branch=\w+/, "$&-fetch");
  return responseIn((await send(fetch)).final)
    .headers.list("contact")
    .map((contact) => contact.replace(/;expires=\d+/, ""));
}

function valuesIn(message: Buffer, name: string) {
  return [...message.toString().matchAll(new RegExp(`^(?:${name}) *: *(.*)`, "gim"))].map(([, value]) => value!);
}

const registeredAsWritten: Check = async (message) => {
  expect(await registered(message)).toEqual(valuesIn(message, "Contact|m"));
};

const strayResponse: Check = async (message) => {
  const { status, reason } = responseIn(message);
  expect(`SIP/2.0 ${status} ${reason}`).toBe(message.toString().split("\r\n")[0]);
  await dropped(message);
};

const unreadableResponse: Check = async (message) => {
  expect(parseMessage(message).kind).toBe("noise");
  await dropped(message);
};

const unframeable: Check = async (message) => {
  await refused(400, /Content-Length/)(message);
  expect((await answer(message, 400, "TCP")).broken).toBe(true);
};

const CHECKS: Record<string, Check> = {
  async wsinv(message) {
    // Its To has a tag, so as it stands it is for a dialog that nobody here has.
    await answer(message, 481);
    const untagged = edited(message, /;\s*tag\s*=\s*\w+/, "");
    const { headers } = await forwarded(untagged);
    const [, name = "", first, second] = /^(\w+): +(\w.+)\r\n (\w.+)/m.exec(message.toString()) ?? [];
    expect(headers.get(name.toLowerCase())).toBe(`${first} ${second}`);
    await answer(addressedTo("standup", untagged), 200);
  },
  async intmeth(message) {
    const { headers } = await forwarded(message, "TCP");
    expect(headers.toString().replace(/^(extension.*?): /m, "$1:")).toContain(
      /^extension.*/m.exec(message.toString())![0],
    );
    await answer(message, 404);
    expect((await answer(addressedTo("", message), 501)).final).toMatch(/^Allow: /m);
  },
  async esc01(message) {
    const { to, contacts } = await forwarded(message);
    const written = /^INVITE sip:(.*?)@[^]*^To: sip:(.*?)@[^]*=(.*)>/m.exec(
      message.toString().split("Content-Length")[0]!,
    )!;
    expect([requestIn(message).target?.user, to.sip?.user, [...contacts[0]!.sip!.parameters.values()].at(-1)]).toEqual(
      written.slice(1).map(decodeURIComponent),
    );
  },
  async escnull(message) {
    expect(await registered(message)).toHaveLength(2);
    await registeredAsWritten(message);
  },
  async esc02(message) {
    await answer(message, 501, "TCP");
    const { method, contacts } = await forwarded(edited(message, / sip:/, " sip:bo@"), "TCP");
    expect([method.includes("%"), contacts.length]).toEqual([true, 2]);
  },
  lwsdisp: proxied,
  longreq: proxied,
  async dblreq(message) {
    expect(await registered(message)).toEqual([`<${valuesIn(message, "Contact")[0]}>`]);
  },
  async semiuri(message) {
    expect(requestIn(message).target?.user).toBe(decodeURIComponent(/sip:(.*?)@/.exec(message.toString())![1]!));
    await forwarded(message);
  },
  transports: proxied,
  async mpart01(message) {
    for (const protocol of ["UDP", "TCP"] as const) {
      const { body } = await forwarded(message, protocol);
      expect([body.length, body.includes(0)]).toEqual([Number(valuesIn(message, "Content-Length")[0]), true]);
    }
  },
  unreason: strayResponse,
  noreason: strayResponse,
  badinv01: refused(400, /Malformed Via/),
  async clerr(message) {
    await refused(400, /shorter than Content-Length/, [])(message);
    // Closing in the end takes a socket, and is tested with the transports.
    expect(await (await serverFor(message)).send(message, "TCP")).toMatchObject({ statuses: [], broken: false });
  },
  ncl: unframeable,
  scalar02: refused(400, /CSeq number out of range/),
  scalarlg: unreadableResponse,
  quotbal: refused(400, /Malformed To/),
  ltgtruri: refused(400, /Malformed Request-URI/),
  lwsruri: refused(400, /Malformed request line/),
  lwsstart: refused(400, /Malformed request line/),
  trws: refused(400, /Malformed request line/),
  escruri: refused(400, /not allowed in the Request-URI/),
  baddate: proxied,
  regbadct: refused(400, /Malformed Contact/),
  badaspec: refused(400, /Malformed To/),
  async baddn(message) {
    await refused(400, /No empty line/, [])(message);
    await refused(400, /Malformed From/)(Buffer.concat([message, Buffer.from("\r\n")]));
  },
  badvers: refused(505, /SIP\/2\.0/),
  mismatch01: refused(400, /CSeq method differs/),
  mismatch02: refused(400, /CSeq method differs/),
  bigcode: unreadableResponse,
  async badbranch(message) {
    await forwarded(message);
    const ping = addressedTo("", message);
    const { send } = await serverFor(ping);
    for (const one of [ping, edited(ping, /^Call-ID: /m, "$&another-")])
      expect((await send(one)).statuses).toEqual([200]);
  },
  insuf: refused(400, /Missing/),
  unkscm: refused(416, /sip/),
  novelsc: refused(416, /sip/),
  async unksm2(message) {
    await refused(400, /must be a SIP URI/)(message);
    await forwarded(edited(edited(message, /REGISTER/g, "MESSAGE"), / sip:/, " sip:bo@"));
  },
  async bext01(message) {
    for (const [request, name] of [
      [message, "Proxy-Require"],
      [addressedTo("", message), "Require"],
    ] as const) {
      expect(responseIn((await answer(request, 420)).final).headers.lines("unsupported")).toEqual(
        valuesIn(message, name),
      );
    }
  },
  async invut(message) {
    await forwarded(message);
    expect((await answer(addressedTo("standup", message), 415)).final).toMatch(/^Accept: application\/sdp/m);
  },
  async regaut01(message) {
    const { final } = await (await serverFor(message, { trusting: false })).send(message, "TCP");
    expect(final).toMatch(/^SIP\/2\.0 401 [^]*^WWW-Authenticate: Digest /m);
    await forwarded(edited(edited(message, /REGISTER/g, "MESSAGE"), / sip:/, " sip:bo@"));
  },
  multi01: refused(400, /More than one/),
  mcl01: unframeable,
  bcast: strayResponse,
  async zeromf(message) {
    await answer(message, 483);
    await answer(addressedTo("", message), 200);
  },
  async cparam01(message) {
    expect(await registered(message)).toEqual([`<${valuesIn(message, "Contact")[0]?.replace(";", ">;")}`]);
  },
  cparam02: registeredAsWritten,
  regescrt: registeredAsWritten,
  async sdp01(message) {
    const { headers, body } = responseIn((await answer(addressedTo("standup", message), 406)).final);
    expect([headers.get("warning")?.slice(0, 4), body.length]).toEqual(["399 ", 0]);
  },
  inv2543: proxied,
};

test("there is a check for each of the 49 messages that the RFC describes", () => {
  const described = rows.map(({ name }) => name).filter((name) => name !== "test");
  expect(Object.keys(CHECKS).sort()).toEqual(described.sort());
  expect(described).toHaveLength(49);
});

test.each(rows)("$name: $behaviour", async ({ name, file }) => {
  // The archive has one more file, which is no SIP message.
  const check = name === "test" ? dropped : CHECKS[name];
  expect(check).toBeDefined();
  await check!(readFileSync(specPath("messages/rfc4475", file)));
});
