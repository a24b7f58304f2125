import { onTestFinished } from "vitest";
import {
  dial,
  Dialogs,
  Endpoint,
  firstRequest,
  SDP_FIELD,
  Session,
  Sockets,
  systemClock,
  uriOfLocalEnd,
  withCredentials,
  type Negotiator,
} from "../../../sip/index.ts";
import { passwordOf } from "../server-process.ts";
import { NO_DNS, uriOf } from "../virtual/device.ts";

function rethrow(error: unknown) {
  throw error;
}

export interface SocketCall {
  readonly session: Session;
  /** Resolves with the Reason of the server's BYE. */
  readonly dismissed: Promise<string | undefined>;
}

/** Calls a room over TCP, with whatever media the negotiator brings. Rejects with the status and its Warning. */
export async function callRoom(user: string, port: number, room: string, negotiator: Negotiator): Promise<SocketCall> {
  const limits = { maxMessageBytes: 1 << 20, maxTransactions: Infinity };
  const transport = new Sockets({ host: "127.0.0.1", maxConnections: 1, messageTimeout: 5000, ...limits });
  onTestFinished(() => transport.close());
  await transport.listen(0);
  const flow = (await transport.connect({ protocol: "TCP", address: "127.0.0.1", port }, 5000))!;
  const endpoint = new Endpoint({
    clock: systemClock(rethrow),
    transport,
    resolver: NO_DNS,
    onFault: rethrow,
    ...limits,
  });
  const dialogs = new Dialogs(endpoint);
  const dismissed = new Promise<string | undefined>((resolve) => {
    endpoint.start({
      request(transaction) {
        if (transaction.request.method === "BYE") resolve(transaction.request.headers.get("reason"));
        return dialogs.find(transaction.request)?.receive(transaction);
      },
      ack: (request) => dialogs.find(request)?.ack(request),
    });
  });

  const send = withCredentials((request, onReply) => endpoint.request(request, { flow }, onReply), {
    username: user,
    password: passwordOf(user),
  });
  const invite = firstRequest(
    "INVITE",
    uriOf(room),
    { from: `<${uriOf(user)}>`, to: `<${uriOf(room)}>` },
    [["Contact", `<${uriOfLocalEnd(transport, flow, { user })}>`], SDP_FIELD],
    Buffer.from((await negotiator.offer(flow)) as string),
  );
  return new Promise((resolve, reject) => {
    dial(
      { dialogs, send, invite },
      {
        progress: () => undefined,
        failed: ({ status, headers }) => reject(new Error(`${status} ${headers.get("warning")}`)),
        answered(dialog, reply) {
          const session = new Session(
            dialog,
            {
              negotiator,
              timer: { interval: 86_400, min: 90 },
              supported: ["timer"],
              capabilities: [],
              events: { request: (transaction) => void transaction.reply(200), ended: () => undefined },
            },
            "caller",
          );
          void session.answered(reply).then(() => resolve({ session, dismissed }));
        },
      },
    );
  });
}
