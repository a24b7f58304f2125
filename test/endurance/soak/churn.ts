// Everything that comes and goes. Each kind ends in every way that it can: properly, by lapsing, or abandoned.
import { setTimeout as pause } from "node:timers/promises";
import { passwordOf } from "../../support/server-process.ts";
import { api } from "../client/api.ts";
import { pidf, PIDF, script, subscription, WATCHED } from "../client/documents.ts";
import { Exchange, uriOf } from "../client/phone.ts";
import { SDP } from "../client/voice.ts";
import { must, type Visit } from "./visit.ts";

const group = (name: string, size: number) => Array.from({ length: size }, (_, index) => `${name}${index}`);
const STAFF = group("staff", 8);
const CALLEES = group("callee", 12);
const INVITEES = group("invitee", 4);
const WEB_USERS = group("web", 4);

/** They stay throughout, so that no removal of an account tidies up after them. */
export const RESIDENTS = [...STAFF, ...CALLEES, ...INVITEES, ...WEB_USERS, "chair"];
export const ROOM = "board";
export const PIN = "0042";

const BRIEFLY = { Expires: "4" };
const AT_AN_END = { Expires: "0" };

const inTurn = (users: readonly string[], { turn }: Visit, offset = 0) => users[(turn + offset) % users.length]!;

function command(call: Exchange, order: { command: string; target?: string }) {
  const fields = { "Content-Type": "application/vnd.moim.command+json" };
  return must(order.command, call.send("MESSAGE", fields, JSON.stringify(order)));
}

async function registration(visit: Visit) {
  const user = inTurn(STAFF, visit);
  const exchange = new Exchange(await visit.phone(user), user);
  await must("REGISTER", exchange.send("REGISTER", BRIEFLY));
  await must("A refresh", exchange.send("REGISTER", BRIEFLY));
  if (visit.random.oneIn(2)) await must("A removal", exchange.send("REGISTER", AT_AN_END));
}

async function publication(visit: Visit) {
  const user = inTurn(STAFF, visit);
  const exchange = new Exchange(await visit.phone(user), user);
  let etag: string | undefined;
  for (const note of ["first", "second"]) {
    const fields = { ...PIDF, ...BRIEFLY, "SIP-If-Match": etag };
    etag = (await must("PUBLISH", exchange.send("PUBLISH", fields, pidf(user, note + visit.turn)))).get("sip-etag");
  }
  if (visit.random.oneIn(2)) return;
  await must("A removal", exchange.send("PUBLISH", { Event: "presence", ...AT_AN_END, "SIP-If-Match": etag }));
}

async function watch(visit: Visit) {
  const phone = await visit.phone(inTurn(STAFF, visit));
  const { target, fields } = subscription(visit.random.pick(WATCHED), phone.user, inTurn(STAFF, visit, 1));
  const exchange = new Exchange(phone, target);
  const ending = visit.random.pick(["fetch", "unsubscribe", "lapse", "forget", "vanish"]);
  await must("SUBSCRIBE", exchange.send("SUBSCRIBE", { ...fields, ...(ending === "fetch" ? AT_AN_END : BRIEFLY) }));
  if (ending === "forget") phone.otherwise = (_request, respond) => respond(481);
  if (ending === "unsubscribe") await must("An end", exchange.send("SUBSCRIBE", { ...fields, ...AT_AN_END }));
  if (ending !== "vanish") await pause(ending === "lapse" ? 4500 : 1000);
}

async function proxiedCall(visit: Visit) {
  const status = visit.random.pick([200, 200, 200, 486]);
  const [callee, caller] = [
    await visit.callee(inTurn(CALLEES, visit), status),
    await visit.phone(inTurn(STAFF, visit), "UDP"),
  ];
  const text = { "Content-Type": "text/plain" };
  await must("MESSAGE", new Exchange(caller, callee.user).send("MESSAGE", text, "Calling you"));
  if (status !== 200) {
    const { sdp } = await visit.voice();
    await must("INVITE", new Exchange(caller, callee.user).send("INVITE", SDP, sdp), status);
    return;
  }
  const call = await visit.call(caller, callee.user, "", { Supported: "timer", "Session-Expires": "90" });
  await pause(300);
  // The proxy asks after a call once a minute. If the phones were gone for good, it would keep it for a day.
  if (visit.random.oneIn(4)) visit.forgetCalls([caller, callee], 80_000);
  else await must("BYE", call.send("BYE"));
}

async function conference(visit: Visit) {
  const host = await visit.call(await visit.phone(inTurn(STAFF, visit), "UDP"), "conference");
  const room = /^sip:([^@]+)@/.exec(host.target)![1]!;
  const second = await visit.call(await visit.phone(inTurn(STAFF, visit, 1), "TCP"), room);
  const roster = new Exchange(second.phone, room);
  await must("SUBSCRIBE", roster.send("SUBSCRIBE", { Event: "conference", Expires: "60" }));
  const invitee = await visit.callee(inTurn(INVITEES, visit), visit.random.pick([200, 200, 486, 180]));
  await must("REFER", new Exchange(host.phone, room).send("REFER", { "Refer-To": `<${uriOf(invitee.user)}>` }));
  await must("Chat", second.send("MESSAGE", { "Content-Type": "text/plain" }, "Hello"));
  await command(host, { command: "invite-when-free", target: uriOf("chair") });
  await pause(2000);
  const heard = host.voice.packets;
  if (visit.random.oneIn(2)) await must("BYE", second.send("BYE"));
  if (!visit.random.oneIn(4)) await command(host, { command: "end" });
  await pause(300);
  if (heard === 0) throw new Error("No RTP came");
}

async function boardMeeting(visit: Visit) {
  const [asChair, chair] = [await visit.signIn("chair"), await visit.call(await visit.phone("chair", "TCP"), ROOM)];
  await command(chair, { command: "start-recording" });
  const member = await visit.phone(inTurn(STAFF, visit), "UDP");
  const { sdp } = await visit.voice();
  await must("A wrong PIN", new Exchange(member, ROOM, ";pin=1").send("INVITE", SDP, sdp), 403);
  const keypad = await visit.call(member, ROOM);
  for (const key of visit.random.oneIn(3) ? "9" : `${PIN}#`) {
    await must("INFO", keypad.send("INFO", { "Content-Type": "application/dtmf" }, key));
  }
  const link = (await asChair("POST", `/rooms/${ROOM}/guest-links`, { lifetime: 60 })).json;
  const { sip } = (await must("A guest", api(visit.server, link.token, "POST", "/guest", { name: "Gil" }))).json;
  await visit.call(await visit.phone(sip.username, "WS", sip.password), ROOM);
  await command(chair, { command: visit.random.pick(["admit", "admit", "deny"]), target: uriOf(sip.username) });
  await pause(1500);
  await asChair("DELETE", `/rooms/${ROOM}/guest-links/${link.id}`);
  if (visit.random.oneIn(2)) await command(chair, { command: "stop-recording" });
  await command(chair, { command: "end" });
  await pause(1500);
  for (const { id } of (await asChair("GET", "/recordings")).json.recordings) {
    await asChair("GET", `/recordings/${id}/audio`);
    await asChair("DELETE", `/recordings/${id}`);
  }
}

async function webSession(visit: Visit) {
  const ask = await visit.signIn(inTurn(WEB_USERS, visit));
  const other = inTurn(STAFF, visit);
  await ask("GET", "/directory?q=sta");
  await ask("PUT", `/buddies/${other}`);
  await ask("PUT", `/privacy/watchers/${other}`, { handling: "polite-block" });
  await ask("PUT", "/script", { script: script(`stranger${visit.turn}`) });
  for (const path of [`/buddies/${other}`, `/privacy/watchers/${other}`, "/script"]) await ask("DELETE", path);
}

/** A new name each time. Whatever it has made lasts an hour, and must go with the account. */
async function passingUser(visit: Visit) {
  const user = `temp${visit.turn}`;
  await visit.server.command("user", "add", user, "--password", passwordOf(user));
  try {
    await settleIn(visit, user);
  } finally {
    await visit.server.command("user", "remove", user);
  }
}

async function settleIn(visit: Visit, user: string) {
  const [phone, ask, colleague] = [await visit.phone(user), await visit.signIn(user), await visit.phone(STAFF[0]!)];
  await must("REGISTER", new Exchange(phone, user).send("REGISTER"));
  await must("PUBLISH", new Exchange(phone, user).send("PUBLISH", PIDF, pidf(user, "New here")));
  await ask("POST", "/buddies", { names: STAFF });
  await ask("PATCH", "/privacy", { default: "confirm" });
  await ask("PUT", "/script", { script: script("stranger") });
  for (const kind of WATCHED) {
    const { target, fields } = subscription(kind, user, inTurn(STAFF, visit));
    await must("SUBSCRIBE", new Exchange(phone, target).send("SUBSCRIBE", fields));
  }
  await must("SUBSCRIBE", new Exchange(colleague, user).send("SUBSCRIBE", { Event: "presence" }));
}

async function wrongPassword(visit: Visit) {
  const username = `nobody${visit.turn}`;
  const answer = visit.random.oneIn(2)
    ? api(visit.server, "", "POST", "/session", { username, password: "wrong" })
    : new Exchange(await visit.phone(username), username).send("REGISTER");
  await must<{ status: number }>("A wrong password", answer, 401, 429, 503);
}

async function malformed(visit: Visit) {
  const phone = await visit.phone(inTurn(STAFF, visit));
  await must("Bad XML", new Exchange(phone, phone.user).send("PUBLISH", PIDF, "<presence><tuple"), 400);
  const head = `OPTIONS ${uriOf(phone.user)} SIP/2.0\r\n${phone.via()}\r\n`;
  phone.send(
    visit.random.pick(["\0\u0001nonsense\r\n\r\n", head, `${head}CSeq: x\r\n\r\n`, `${head}l: 999\r\n\r\nshort`]),
  );
  await pause(200);
}

/** With the milliseconds from the start of one run to the next. */
export const CHURN: Readonly<Record<string, readonly [number, (visit: Visit) => Promise<void>]>> = {
  registrations: [400, registration],
  publications: [400, publication],
  subscriptions: [200, watch],
  "proxied calls": [1000, proxiedCall],
  conferences: [5000, conference],
  "meetings with a PIN, a guest and a recording": [12_000, boardMeeting],
  "web sessions": [2000, webSession],
  "users added and removed": [30_000, passingUser],
  "wrong passwords": [7000, wrongPassword],
  "malformed messages": [1000, malformed],
};
