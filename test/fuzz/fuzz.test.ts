import { expect, test } from "vitest";
import { answerChallenge, parseMessage, PIDF_TYPE } from "../../sip/index.ts";
import { serializeRequest } from "../../sip/message/message.ts";
import { fromLinphone } from "../sip/documents/bodies.ts";
import { requestText, responseIn } from "../sip/message/text.ts";
import { OFFERS } from "../sip/sdp/offers.ts";
import { office } from "../support/virtual/office.ts";
import { RawPeer } from "../support/virtual/raw-peer.ts";
import { campaign } from "./campaign.ts";
import { TARGETS } from "./targets/index.ts";
import { LINES, PARAMETERS } from "./targets/sip.ts";

const SERVER_RUNS = Number(process.env.FUZZ_SERVER_RUNS ?? 200);

const shown = ({ findings }: Awaited<ReturnType<typeof campaign>>) =>
  findings.map(({ input, error }) => [input.toString(), error]);

test.each(TARGETS)("mutated input for $name is accepted or refused soundly", async (target) => {
  const outcome = await campaign(target, { seed: 1, isOver: (runs) => runs === (target.name === "room" ? 20 : 150) });
  expect(shown(outcome)).toEqual([]);
  expect(outcome.accepted).toBeGreaterThan(0);
});

test("a fault is found, and its input is cut down to the cause", async () => {
  const run = (input: Buffer) => (input.includes("\0") ? expect.unreachable("planted") : true);
  const target = { name: "planted", seeds: ["one two\nthree\n"], units: [LINES], run };
  expect(shown(await campaign(target, { seed: 1, isOver: (runs) => runs === 2000 }))).toEqual([
    ["\0", expect.any(Error)],
  ]);
});

test(
  "no mutated request of a signed-in user is an internal error",
  async () => {
    const { place, network, clock, bo } = await office();
    await bo.register({ Expires: "86400" });
    bo.intercept = (transaction) => Boolean(transaction.reply(486));
    const peer = new RawPeer(network, place.host, "WS");
    let serial = 0;

    async function ask(data: string | Buffer) {
      for (const list of [peer.heard, network.packets, bo.inbox]) list.length = 0;
      peer.send(data);
      await clock.advance(40);
    }

    async function run(input: Buffer) {
      const parsed = parseMessage(
        Buffer.from(input.toString("latin1").replace("Call-ID: ", `$&${++serial}`), "latin1"),
      );
      if (parsed.kind !== "request") return false;
      await ask(requestText("REGISTER sip:example.test SIP/2.0"));
      const challenge = responseIn(peer.texts.find((text) => text.startsWith("SIP/2.0 401"))!).headers;
      const ann = { username: "ann", password: "pw-ann" };
      parsed.request.headers.add(
        "Authorization",
        answerChallenge(challenge.get("www-authenticate")!, parsed.request, ann)!,
      );
      await ask(serializeRequest(parsed.request));
      const [fault] = place.faults.splice(0);
      if (fault !== undefined) throw fault;
      return peer.statuses.some((status) => status < 300 || status === 486);
    }

    const seed = (method: string, name: string, changes = {}, body = "") => {
      const usual = { To: `<sip:${name}@example.test>`, Contact: "<sip:ann@203.0.113.1>;audio;q=0.5", Expires: "60" };
      const line = `${method} sip:${name}@example.test SIP/2.0`;
      return requestText(line, { ...usual, "Content-Length": undefined, ...changes }, body);
    };
    const call = { "Content-Type": "application/sdp", Supported: "timer", "Session-Expires": "90;refresher=uac" };
    const seeds = [
      seed("REGISTER", "ann", { Supported: "path, outbound", Path: "<sip:203.0.113.1;lr;ob>" }),
      seed("PUBLISH", "ann", { Event: "presence", "Content-Type": PIDF_TYPE }, fromLinphone("away")),
      seed("SUBSCRIBE", "bo", { Event: "presence;id=1", Accept: PIDF_TYPE, "Record-Route": "<sip:203.0.113.1;lr>" }),
      seed("INVITE", "conference", call, Object.values(OFFERS)[0]),
      seed("MESSAGE", "bo", { "Accept-Contact": "*;audio", "Max-Forwards": "9", "Content-Type": "text/plain" }, "Hi"),
    ];
    const words = "REFER NOTIFY Replaces Route Require Refer-To reg dialog presence.winfo standup rls *".split(" ");
    const target = { name: "server", seeds, units: [LINES, PARAMETERS], words, run };
    expect(shown(await campaign(target, { seed: 1, isOver: (runs) => runs === SERVER_RUNS }))).toEqual([]);
  },
  150 * SERVER_RUNS,
);
