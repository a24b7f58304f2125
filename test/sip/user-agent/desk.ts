import { Endpoint, type Field, type ServerTransaction } from "../../../sip/index.ts";
import type { Call, LocalMedia, UserAgent, UserAgentOptions } from "../../../sip/user-agent/index.ts";
import { startIn } from "../../../sip/user-agent/start.ts";
import { mortalClock } from "../../support/virtual/clock.ts";
import { NO_DNS } from "../../support/virtual/device.ts";
import { Office, SERVER_ADDRESS, uriOf } from "../../support/virtual/office.ts";

export const PCMU = { name: "PCMU", clockRate: 8000 };
export const G722 = { name: "G722", clockRate: 8000 };
export const OPUS = { name: "opus", clockRate: 48000, channels: 2 };
export const KEYS = { name: "telephone-event", clockRate: 8000, parameters: "0-15" };

export const mediaAt = (port: number, ...codecs: LocalMedia["codecs"]): LocalMedia => ({
  address: "203.0.113.200",
  port,
  codecs: codecs.length > 0 ? codecs : [PCMU],
});

/** User agents in a virtual office. */
export async function desk(settings?: ConstructorParameters<typeof Office>[0]) {
  const place = await new Office(settings).start();
  const { clock, network } = place;
  const onFault = (fault: unknown) => void place.faults.push(fault);
  let hosts = 0;

  /** Runs the clock until the promise has settled. */
  async function run<T>(promise: Promise<T>): Promise<T> {
    let settled = false;
    const note = () => (settled = true);
    promise.then(note, note);
    await clock.until(() => settled);
    return promise;
  }

  async function phone(
    user: string,
    options: Partial<UserAgentOptions> = {},
    resolver = NO_DNS as Parameters<typeof startIn>[0]["resolver"],
  ) {
    place.users.set(user, { name: user });
    const host = network.host(`203.0.113.${++hosts}`);
    const life = mortalClock(clock);
    const surroundings = { clock: () => life, transport: host, resolver, release: async () => host.detach() };
    const account = { uri: uriOf(user), password: `pw-${user}`, server: `sip:${SERVER_ADDRESS}`, ...options };
    const agent: UserAgent = await run(startIn(surroundings, account));
    const ringing: Call[] = [];
    agent.on("error", onFault).on("call", (call) => ringing.push(call));
    const sent = (pattern: RegExp) => network.sent(pattern).filter(({ from }) => from === host);
    return Object.assign(agent, { host, life, ringing, sent, incoming: () => clock.until(() => ringing.shift()) });
  }

  async function registered(user: string, options?: Partial<UserAgentOptions>) {
    const agent = await phone(user, options);
    await run(agent.register());
    return agent;
  }

  async function connect(caller: UserAgent, name: string, callee: Awaited<ReturnType<typeof phone>>) {
    const outgoing = caller.call(name, { media: mediaAt(4000) });
    const incoming = await callee.incoming();
    await run(Promise.all([incoming.answer(mediaAt(5000)), outgoing.answered]));
    await place.settle();
    return { outgoing, incoming };
  }

  /** A server that is not Moim, and answers as the test says. */
  function scripted(address: string, answer: (transaction: ServerTransaction) => unknown) {
    const requests: ServerTransaction["request"][] = [];
    const limits = { maxMessageBytes: Infinity, maxTransactions: Infinity };
    new Endpoint({ clock, transport: network.host(address), resolver: NO_DNS, onFault, ...limits }).start({
      request: (transaction) => void (requests.push(transaction.request), answer(transaction)),
      ack: (ack) => requests.push(ack),
    });
    return { requests, server: `sip:${address}` };
  }

  return { place, clock, network, run, phone, registered, connect, scripted };
}

export const challenge = (realm: string): Field => [
  "WWW-Authenticate",
  `Digest realm="${realm}", nonce="n", qop="auth"`,
];
