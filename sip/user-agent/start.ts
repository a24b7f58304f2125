import { isIPv6 } from "node:net";
import { systemClock, type Clock } from "../clock.ts";
import { Dialogs } from "../dialog/dialogs.ts";
import { Endpoint } from "../endpoint.ts";
import { Notifier } from "../events/notifier.ts";
import { formatHostPort } from "../message/uri.ts";
import { TRANSACTION_TIMEOUT } from "../transaction/timers.ts";
import { uriOfLocalEnd, type Transport } from "../transport/flow.ts";
import { systemResolver, type Resolver } from "../transport/locate.ts";
import { Sockets } from "../transport/sockets.ts";
import { Account } from "./account.ts";
import type { UserAgent, UserAgentOptions } from "./contract.ts";
import { Line } from "./line.ts";
import { Phone } from "./phone.ts";
import { Sender } from "./sender.ts";
import { SipError } from "./sip-error.ts";

/** Time and I/O, real or virtual. */
export interface Surroundings {
  readonly clock: (onFault: (error: unknown) => void) => Clock;
  readonly transport: Transport;
  readonly resolver: Resolver;
  readonly release: () => Promise<void>;
}

const maxMessageBytes = 256 * 1024;
const MOST_TRANSACTIONS = 10_000;
const MOST_CONNECTIONS = 100;
/** These bound the subscriptions that REFERs make, for each call. */
const REFER_LIMITS = { expiry: { min: 1, max: 3600, default: 300 }, maxSubscriptions: 8 };

export async function startIn(
  { clock, transport, resolver, release }: Surroundings,
  options: UserAgentOptions,
): Promise<UserAgent> {
  const account = new Account(options);
  const onFault = (error: unknown): void => void phone.emit("error", error);
  const limits = { maxMessageBytes, maxTransactions: MOST_TRANSACTIONS };
  const endpoint = new Endpoint({ clock: clock(onFault), transport, resolver, onFault, ...limits });
  const line = new Line(endpoint, resolver, account);
  const flow = await line.open();
  if (flow === undefined) {
    const server = formatHostPort(account.server.host, account.server.port);
    throw new SipError(503, `Cannot reach ${server}: check its name, port and transport, and for TLS its certificate`);
  }
  const sender = new Sender(endpoint, account, line);
  const dialogs = new Dialogs(endpoint, sender.inDialog);
  const notifier = new Notifier({ dialogs, store: undefined, ...REFER_LIMITS });
  const contactUri = uriOfLocalEnd(transport, flow, {
    user: encodeURIComponent(account.user),
    sips: account.address.scheme === "sips",
  });
  const context = { account, endpoint, dialogs, notifier, line, sender, contactUri };
  const phone: Phone = new Phone(context, { acceptDirect: options.acceptDirect === true, release });
  return phone;
}

export async function startOnSockets(options: UserAgentOptions): Promise<UserAgent> {
  const { host = isIPv6(new Account(options).server.host) ? "::" : "0.0.0.0", port = 0, ca } = options;
  const sockets = new Sockets({
    host,
    ca: typeof ca === "string" ? Buffer.from(ca) : ca,
    maxMessageBytes,
    messageTimeout: TRANSACTION_TIMEOUT,
    maxConnections: MOST_CONNECTIONS,
  });
  const release = (): Promise<void> => sockets.close();
  try {
    await sockets.listen(port);
    return await startIn({ clock: systemClock, transport: sockets, resolver: systemResolver, release }, options);
  } catch (error) {
    await release();
    throw error;
  }
}
