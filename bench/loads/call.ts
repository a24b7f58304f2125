import type { Load } from "../trial.ts";
import { inTurn, pace } from "./pace.ts";
import type { Port } from "./port.ts";
import { Registrations } from "./register.ts";
import { callIdOf, contactOf, content, lines, responseTo, statusOf, toOf, uriOf, type Text } from "./text.ts";

const WINDOW = 100;
const recordRoutesOf = lines("Record-Route");

function description(port: number): string {
  return [
    "v=0",
    "o=- 1 1 IN IP4 127.0.0.1",
    "s=-",
    "c=IN IP4 127.0.0.1",
    "t=0 0",
    `m=audio ${port} RTP/AVP 0 8 101`,
    "a=rtpmap:0 PCMU/8000",
    "a=rtpmap:8 PCMA/8000",
    "a=rtpmap:101 telephone-event/8000",
    "",
  ].join("\r\n");
}

const [OFFER, ANSWER] = [description(6000), description(6002)];

/** Users behind a port of their own. Callers and callees are apart, so that all must pass through the server. */
export interface Side {
  readonly port: Port;
  readonly users: readonly string[];
}

/** What a callee has seen of a call, and what it sends next. */
interface Call {
  readonly callee: string;
  answer?: Text;
  acknowledged?: () => void;
  ended?: true;
}

/** Callees ring at once. The caller's side has them answer, so that the 200 cannot overtake the 180. */
function serveCallees(port: Port, calls: ReadonlyMap<string, Call>): void {
  const on = (method: string, handle: (call: Call, request: Text) => void): void =>
    void port.handlers.set(method, (request) => {
      const call = calls.get(callIdOf(request) ?? "");
      // Otherwise it is a retransmission that has outlived its call.
      if (call !== undefined) handle(call, request);
    });
  on("INVITE", (call, invite) => {
    const contact = port.contactOf(call.callee);
    if (!invite.startsWith(`INVITE ${contact.slice(1, -1)} `) || !invite.endsWith(OFFER)) {
      return port.fail(`${call.callee} got an INVITE for another, or without the offer`);
    }
    const tagged = invite.replace(/\r\n(?:To|t):[^\r]*/i, `$&;tag=${call.callee}`);
    const dialog = `${recordRoutesOf(invite)}Contact: ${contact}\r\n`;
    call.answer = responseTo(tagged, "200 OK", dialog + content("application/sdp", ANSWER));
    port.send(responseTo(tagged, "180 Ringing", dialog + content()));
  });
  on("ACK", (call) => call.acknowledged?.());
  on("BYE", (call, bye) => {
    call.ended = true;
    port.send(responseTo(bye, "200 OK"));
  });
}

/** An operation is INVITE, 407, ACK, INVITE, 100, 180, 200, ACK, BYE, 200. */
export async function callLoad(callers: Side, callees: Side, perSecond: number): Promise<Load> {
  const { port } = callers;
  const signal = AbortSignal.any([port.signal, callees.port.signal]);
  const calls = new Map<string, Call>();
  const [from, to] = [inTurn(callers.users), inTurn(callees.users)];
  for (const side of [callers, callees]) await new Registrations(side.port).add(side.users);
  serveCallees(callees.port, calls);

  async function place(): Promise<void> {
    const call: Call = { callee: to.next().value };
    const leg = port.leg(from.next().value, call.callee);
    calls.set(leg.callId, call);
    const answer = await port.authenticated(leg, {
      method: "INVITE",
      uri: uriOf(call.callee),
      rest: `Contact: ${port.contactOf(leg.user)}\r\n${content("application/sdp", OFFER)}`,
      onProvisional: (response) => statusOf(response) === 180 && call.answer && callees.port.send(call.answer),
    });
    const recorded = recordRoutesOf(answer).match(/<[^>]+>/g);
    if (recorded === null || !answer.endsWith(ANSWER)) throw new Error("A 200 lacks its Record-Route or the answer");
    const routes = `Route: ${recorded.toReversed().join(", ")}\r\n`;
    const target = contactOf(answer)?.slice(1, -1) ?? "";
    leg.to = toOf(answer) ?? "";
    await new Promise<void>((acknowledged) => {
      call.acknowledged = acknowledged;
      port.ack(leg, target, routes);
    });
    await port.accepted(leg, { method: "BYE", uri: target, rest: routes + content() });
    if (call.ended === undefined) throw new Error(`The BYE did not reach ${call.callee}`);
    calls.delete(leg.callId);
  }

  return {
    async run(seconds) {
      const count = seconds * perSecond;
      await pace({ count, perSecond, window: WINDOW, signal }, place);
      return { operations: count };
    },
  };
}
