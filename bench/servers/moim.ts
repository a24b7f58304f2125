import { ServerProcess, type ServerOptions } from "../../test/support/server-process.ts";
import type { Teardown } from "../teardown.ts";
import type { SipServer } from "./program.ts";

/** The built server with its default settings, on a fresh embedded database. */
export async function startMoim(
  accounts: Pick<ServerOptions, "users" | "rooms">,
  teardown: Teardown,
): Promise<SipServer> {
  const server = await ServerProcess.start(accounts);
  teardown.add(async () => {
    await server.close();
    const complaints = server.output.split("\n").filter((line) => /"level":"(warn|error|fatal)"/.test(line));
    if (complaints.length > 0)
      console.error(`Moim logged ${complaints.length} warnings or errors, first: ${complaints[0]}`);
  });
  if (server.pid === undefined) throw new Error("Moim has no process");
  return { pid: server.pid, sipPort: server.sipPort };
}
