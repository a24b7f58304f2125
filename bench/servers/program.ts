import { pathOf } from "../../test/support/programs.ts";
import { RunningProgram } from "../../test/support/running-program.ts";
import type { Teardown } from "../teardown.ts";

const POLL_MS = 50;

export interface SipServer {
  readonly pid: number;
  readonly sipPort: number;
  /** What its allocator has handed out and not got back, after any garbage has been collected. */
  bytesInUse(): Promise<number>;
}

/** Starts a peer in the foreground, and gives its process id once `probe` resolves. */
export async function launch(
  name: string,
  args: readonly string[],
  probe: () => Promise<unknown>,
  teardown: Teardown,
): Promise<number> {
  const program = new RunningProgram(name, pathOf(name), args, process.env);
  teardown.add(() => program.stop());
  const poll = setInterval(() => program.wake(), POLL_MS);
  const pidIfReady = (): Promise<number | undefined> =>
    probe().then(
      () => program.pid,
      () => undefined,
    );
  return program.until("to take requests", pidIfReady).finally(() => clearInterval(poll));
}
