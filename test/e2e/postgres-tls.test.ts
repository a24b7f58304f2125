import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { authorityIn } from "../support/cluster/authority.ts";
import { PostgresProcess } from "../support/cluster/postgres.ts";
import { needs } from "../support/programs.ts";
import { ServerProcess } from "../support/server-process.ts";
import { SocketClient } from "../support/socket-client.ts";

describe.runIf(needs("initdb", "postgres", "setpriv", "openssl"))(
  "a PostgreSQL that wants a client certificate",
  () => {
    let folder: string;
    let postgres: PostgresProcess;
    let usual: Record<string, string>;

    beforeAll(async () => {
      folder = await mkdtemp(join(tmpdir(), "moim-test-"));
      const authority = await authorityIn(folder);
      const { cert, key } = await authority.issue("moim");
      usual = { sslmode: "verify-full", sslrootcert: authority.ca, sslcert: cert, sslkey: key };
      postgres = await PostgresProcess.start({ tls: { ca: authority.ca, ...(await authority.issue("127.0.0.1")) } });
    });

    afterAll(async () => {
      await postgres.close();
      await rm(folder, { recursive: true });
    });

    async function serverWith(changes: Record<string, string> = {}) {
      const parameters = new URLSearchParams({ ...usual, ...changes }).toString();
      const database = `${postgres.url}?${parameters}`;
      const server = await ServerProcess.start({ database });
      onTestFinished(() => server.close());
      return server;
    }

    test("lets in the server and the commands", async () => {
      const server = await serverWith();
      await server.addUsers("ann");
      expect((await (await SocketClient.open("ann", server.sipPort)).register()).status).toBe(200);
      expect(await server.command("contact", "deactivate", "ann")).toContain("ann");
      await server.command("backup", join(folder, "backup"));
      expect(server.output).not.toContain('"level":"error"');
    });

    test("is refused if another authority signed its certificate, and refuses a client without one", async () => {
      const other = await authorityIn(folder, "other");
      await expect(serverWith({ sslrootcert: other.ca })).rejects.toThrow(/Cannot open .*certificate/);
      await expect(serverWith({ sslcert: "", sslkey: "" })).rejects.toThrow(/requires a valid client certificate/);
    });
  },
);
