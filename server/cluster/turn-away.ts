import { Endpoint, Refusal, type Flow, type Receiver, type Transport } from "../../sip/index.ts";
import type { EndpointOptions } from "../../sip/index.ts";

const UNSERVED = new Refusal(503, "No node can serve this address at the moment", [["Retry-After", "5"]]);

/** Gives what answers a request with 503 and remembers nothing, as a node does that cannot find it an owner. */
export function turningAway(options: EndpointOptions): (data: Buffer, flow: Flow) => void {
  const { transport } = options;
  let receiver: Receiver | undefined;
  const borrowed: Transport = {
    attach: (given) => (receiver = given),
    send: (flow, data) => transport.send(flow, data),
    isOpen: (flow) => transport.isOpen(flow),
    connect: async () => undefined,
    localEnd: (flow) => transport.localEnd(flow),
  };
  new Endpoint({ ...options, transport: borrowed }).start({
    request(transaction) {
      transaction.keeping = () => "once";
      transaction.refuse(UNSERVED);
    },
    ack: () => undefined,
  });
  return (data, flow) => receiver?.receive(data, flow);
}
