import { expect, onTestFinished } from "vitest";
import {
  Endpoint,
  firstRequest,
  type EndpointUser,
  type Field,
  type ParsedRequest,
  type Peer,
  type Protocol,
  type Reply,
  type Resolver,
  type ServerTransaction,
} from "../../../sip/index.ts";
import { serializeResponse } from "../../../sip/message/message.ts";
import { responseTo } from "../../../sip/message/response.ts";
import { VirtualClock } from "../../support/virtual/clock.ts";
import { NO_DNS } from "../../support/virtual/device.ts";
import { Network } from "../../support/virtual/network.ts";
import { RawPeer } from "../../support/virtual/raw-peer.ts";
import { requestIn } from "../message/text.ts";

interface Options {
  readonly resolver?: Resolver;
  readonly maxTransactions?: number;
  readonly mark?: string;
  readonly handler?: EndpointUser["request"];
}

/** An endpoint that notes what reaches its user. A fault that the test does not take out of `faults` fails it. */
export function endpointOn(network: Network, address: string, options: Options = {}) {
  const { resolver = NO_DNS, maxTransactions = Infinity, handler, mark } = options;
  const host = network.host(address);
  const faults: unknown[] = [];
  const inbox: ServerTransaction[] = [];
  const acks: ParsedRequest[] = [];
  const onFault = (fault: unknown) => void faults.push(fault);
  onTestFinished(() => expect(faults).toEqual([]));
  const { clock } = network;
  const endpoint = new Endpoint({
    clock,
    transport: host,
    resolver,
    maxMessageBytes: 9000,
    maxTransactions,
    mark,
    onFault,
  });
  endpoint.start({
    request: (transaction) => (inbox.push(transaction), handler?.(transaction)),
    ack: (ack) => acks.push(ack),
  });

  function send(method: string, peer: Peer | undefined, uri = "sip:bo@h.test", fields: Field[] = [], size = 0) {
    const parties = { from: "<sip:ann@h.test>", to: "<sip:bo@h.test>" };
    const request = firstRequest(method, uri, parties, fields, Buffer.alloc(size, "x"));
    const replies: Reply[] = [];
    const sent = endpoint.request(request, peer, (reply) => replies.push(reply));
    return { request, replies, statuses: () => replies.map(({ status }) => status), cancel: sent.cancel.bind(sent) };
  }
  return { host, endpoint, faults, inbox, acks, send };
}

/** One endpoint, and a peer that does only what the test says. Datagrams take no time. */
export function bench(protocol: Protocol = "UDP", options: Options = {}) {
  const clock = new VirtualClock();
  const network = new Network(clock);
  network.fate = () => [0];
  const us = endpointOn(network, "192.0.2.1", options);
  const peer = new RawPeer(network, us.host, protocol);
  const flow = us.host.open(protocol, peer.host);
  const start = clock.now();
  return {
    ...us,
    clock,
    network,
    peer,
    flow,
    /** When each message that begins so was sent. */
    times: (beginning: string) =>
      network.packets.filter(({ text }) => text.startsWith(beginning)).map(({ at }) => at - start),
    /** Runs to the moment at which no transaction is left, and gives it. */
    ended: async () => (await clock.until(() => us.endpoint.transactions === 0), clock.now() - start),
    /** Answers the latest request of that method which a peer has heard. */
    answer: (method: string, status: number, from = peer, change = (text: string) => text) => {
      const heard = from.heard.findLast(({ text }) => text.startsWith(method))!;
      const response = serializeResponse(responseTo(requestIn(heard.text).headers, status, "b"));
      from.host.send(heard.flow, Buffer.from(change(response.toString())));
      return clock.advance(heard.flow.protocol === "UDP" ? 0 : 5);
    },
  };
}
