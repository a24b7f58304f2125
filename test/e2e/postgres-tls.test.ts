import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { authorityIn } from "../support/cluster/authority.ts";
import { NatsProcess } from "../support/cluster/nats.ts";
import { PostgresProcess } from "../support/cluster/postgres.ts";
import { needs } from "../support/programs.ts";
import { ServerProcess } from "../support/server-process.ts";
import { SocketClient } from "../support/socket-client.ts";

describe.runIf(needs("initdb", "postgres", "setpriv", "nats-server", "openssl"))(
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

    async function serverWith(changes: Record<string, string> = {}, args: string[] = []) {
      const parameters = new URLSearchParams({ ...usual, ...changes }).toString();
      const database = `${postgres.url}?${parameters}`;
      const server = await ServerProcess.start({ database, args });
      onTestFinished(() => server.close());
      return server;
    }

    test("lets in every connection of a node and of the commands", async () => {
      const nats = await NatsProcess.start();
      onTestFinished(() => nats.close());
      const server = await serverWith({}, ["--nats", nats.url, "--node-name", "sealed"]);
      await server.addUsers("ann");
      expect((await (await SocketClient.open("ann", server.sipPort)).register()).status).toBe(200);
      expect(await server.command("contact", "deactivate", "ann")).toContain("ann");
      expect(await server.command("cluster", "status")).toContain("sealed");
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
