import { freePort } from "../../test/support/free-port.ts";
import { ServerProcess, type ServerOptions } from "../../test/support/server-process.ts";
import type { Teardown } from "../teardown.ts";
import { liveBytesOf } from "./inspector.ts";
import type { SipServer } from "./program.ts";

export interface Moim extends SipServer {
  readonly process: ServerProcess;
}

/** The built server with its default settings, on a fresh embedded database. */
export async function startMoim(
  accounts: Pick<ServerOptions, "users" | "rooms" | "env">,
  teardown: Teardown,
): Promise<Moim> {
  const inspectorPort = await freePort();
  // This only names the port. The inspector stays off until it is signalled.
  const NODE_OPTIONS = `${process.env.NODE_OPTIONS ?? ""} --inspect-port=127.0.0.1:${inspectorPort}`;
  const server = await ServerProcess.start({ ...accounts, env: { NODE_OPTIONS, ...accounts.env } });
  teardown.add(async () => {
    await server.close();
    const complaints = server.output.split("\n").filter((line) => /"level":"(warn|error|fatal)"/.test(line));
    if (complaints.length > 0)
      console.error(`Moim logged ${complaints.length} warnings or errors, first: ${complaints[0]}`);
  });
  const { pid, sipPort } = server;
  if (pid === undefined) throw new Error("Moim has no process");
  return { pid, sipPort, process: server, bytesInUse: () => liveBytesOf(pid, inspectorPort) };
}
