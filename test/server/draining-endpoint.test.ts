import { expect, onTestFinished, test, vi } from "vitest";
import { DrainingEndpoint } from "../../server/draining-endpoint.ts";
import { Sockets, systemClock, type ServerTransaction } from "../../sip/index.ts";
import { SocketClient } from "../support/socket-client.ts";
import { NO_DNS } from "../support/virtual/device.ts";

test("a drain that runs out of patience answers 503, and cancels what still rings", async () => {
  const limits = { maxMessageBytes: 65_536, maxTransactions: 1000, maxConnections: 10, messageTimeout: 5000 };
  const transport = new Sockets({ host: "127.0.0.1", ...limits });
  onTestFinished(() => transport.close());
  const onFault = vi.fn<(error: unknown) => void>();
  const endpoint = new DrainingEndpoint({
    clock: systemClock(onFault),
    transport,
    resolver: NO_DNS,
    onFault,
    ...limits,
  });
  const held: ServerTransaction[] = [];
  endpoint.start({ request: (transaction) => void held.push(transaction), ack: () => undefined });
  const ann = await SocketClient.open("ann", await transport.listen(0));
  const replies = Array.from({ length: 40 }, () => ann.request("INVITE", "bo"));
  await vi.waitUntil(() => held.length === 40);
  const cancel = vi.fn<() => void>();
  for (const transaction of held) transaction.onCancel = cancel;

  const draining = endpoint.drain(20);
  held[0]?.reply(486);
  await draining;

  expect((await Promise.all(replies)).map(({ status }) => status)).toEqual([486, ...Array(39).fill(503)]);
  expect(cancel).toHaveBeenCalledTimes(39);
  expect(onFault).not.toHaveBeenCalled();
});
