// Requests that repeat one thing, sent over TCP to a running server whose heap is capped.
import { Endpoint, firstRequest, PIDF_TYPE, SDP_FIELD, Sockets, systemClock } from "../../sip/index.ts";
import { withCredentials, type Field } from "../../sip/index.ts";
import { pidf, tuple } from "../../test/sip/documents/bodies.ts";
import { sdp } from "../../test/sip/sdp/offers.ts";
import { passwordOf, ServerProcess } from "../../test/support/server-process.ts";
import { NO_DNS, uriOf } from "../../test/support/virtual/device.ts";
import { microsecondsBetween, readCpu } from "../cpu.ts";
import { LOOPBACK } from "../loads/phones.ts";
import type { Teardown } from "../teardown.ts";
import { repeated } from "./parsers.ts";

type Content = readonly [fields: Field[], body?: string];

interface HandlerCase {
  readonly method: string;
  readonly target: string;
  readonly unit: string;
  readonly around: (run: string) => Content;
  /** Where the limit is below that of a message. */
  readonly largest?: number;
}

const REPEATS = 10;

function cases(method: string, target: string, around: HandlerCase["around"], ...units: string[]): HandlerCase[] {
  const largest = method === "INVITE" || method === "PUBLISH" ? 30_000 : undefined;
  return units.map((unit) => ({ method, target, around, unit, largest }));
}

function header(name: string, start: string, ...more: Field[]): HandlerCase["around"] {
  return (run) => [[[name, start + run], ...more]];
}

const PRESENCE: Field = ["Event", "presence"];
const FETCH: Field[] = [PRESENCE, ["Expires", "0"]];
const offer = (run: string): Content => [
  [SDP_FIELD],
  sdp("m=audio 9 RTP/AVP 3 96", `a=inactive${run}`).replaceAll(/IP4 \S+/g, `IP4 ${LOOPBACK}`),
];

export const HANDLERS: readonly HandlerCase[] = [
  ...cases("OPTIONS", "sip:example.test", header("Require", "a"), ",x#"),
  ...cases(
    "REGISTER",
    "ann",
    header("Contact", "<sip:a@h.invalid>"),
    ",<sip:#@h.invalid>",
    ",<sip:a@h.invalid>",
    ";+t#",
  ),
  ...cases("REGISTER", "ann", header("Path", "<sip:h.invalid;lr>", ["Supported", "path"]), ",<sip:#.invalid;lr>"),
  ...cases("PUBLISH", "ann", (run) => [[PRESENCE, ["Content-Type", PIDF_TYPE]], pidf(run)], tuple("open", "", "t#")),
  ...cases("SUBSCRIBE", "bo", header("Accept", PIDF_TYPE, ...FETCH), ",a/b#"),
  ...cases("MESSAGE", "bo", (run) => [[["Content-Type", "text/plain"]], run], "text "),
  ...cases("MESSAGE", "bo", header("Route", "<sip:example.test;lr>"), ",<sip:example.test;lr>"),
  ...cases("MESSAGE", "bo", header("Via", "SIP/2.0/TCP h.invalid"), ",SIP/2.0/TCP h.invalid;branch=z9hG4bK#"),
  ...cases("MESSAGE", "bo", header("Accept-Contact", "*"), ";+t#", ",*;audio"),
  ...cases(
    "MESSAGE",
    "bo",
    (run) => [run.split(",").map((name): Field => [`X${name}`, "y"])],
    "name-of-some-length-#,",
  ),
  ...cases("INVITE", "bo", offer, "\r\na=x#"),
  ...cases("INVITE", "standup", offer, "\r\na=x#", "\r\na=crypto:1 X inline:#"),
];

/** Returns what measures a case: the server's CPU time for one request, in microseconds, and its answer. */
export async function handlerMeter(
  teardown: Teardown,
): Promise<(one: HandlerCase, bytes: number) => Promise<{ microseconds: number; status: number }>> {
  const env = { NODE_OPTIONS: "--max-old-space-size=192" };
  const server = await ServerProcess.start({ users: ["ann", "bo"], rooms: ["standup"], env });
  teardown.add(() => server.close());
  const limits = { maxMessageBytes: 1 << 20, maxTransactions: Infinity, maxConnections: 1, messageTimeout: 30_000 };
  const transport = new Sockets({ host: LOOPBACK, ...limits });
  teardown.add(() => transport.close());
  const flow = await transport.connect({ protocol: "TCP", address: LOOPBACK, port: server.sipPort }, 5000);
  if (flow === undefined || server.pid === undefined) throw new Error("The server takes no connection");
  const { pid } = server;
  const onFault = console.error;
  const endpoint = new Endpoint({ clock: systemClock(onFault), transport, resolver: NO_DNS, onFault, ...limits });
  endpoint.start({ request: (one) => void one.reply(one.request.method === "INVITE" ? 486 : 200), ack: () => {} });

  const ask = (user: string, method: string, target: string, [fields, body = ""]: Content): Promise<number> => {
    const parties = { from: `<${uriOf(user)}>`, to: `<${uriOf(target)}>` };
    const contact: Field = ["Contact", `<sip:${user}@${LOOPBACK}:9;transport=tcp>`];
    const request = firstRequest(method, uriOf(target), parties, [contact, ...fields], Buffer.from(body));
    const credentials = { username: user, password: passwordOf(user) };
    const send = withCredentials((one, onReply) => endpoint.request(one, { flow }, onReply), credentials);
    return new Promise((resolve) => send(request, ({ status }) => status >= 200 && resolve(status)));
  };
  await ask("bo", "REGISTER", "bo", [[]]);

  return async ({ method, target, around, unit }, bytes) => {
    const content = around(repeated(unit, bytes));
    const status = await ask("ann", method, target, content);
    const before = readCpu(pid);
    for (let count = 0; count < REPEATS; count++) await ask("ann", method, target, content);
    return { microseconds: microsecondsBetween(before, readCpu(pid)) / REPEATS, status };
  };
}
