// Looks for what would keep a server with these settings from starting or from being reached.
// It writes nothing, and asks only the configured database and NATS and, about the domain, the resolver.
import { resolve } from "node:path";
import type { Settings } from "../config/index.ts";
import { reasonOf } from "../config/system-error.ts";
import { channelOf } from "../store/location.ts";
import { checkAddresses, checkDomain } from "./addresses.ts";
import { checkCertificates } from "./certificates.ts";
import { checkCluster } from "./cluster.ts";
import { checkDatabase } from "./database.ts";
import { checkPrompts, checkRecordings, checkWebClient } from "./folders.ts";
import { checkOpenFiles } from "./limits.ts";
import { checkNats } from "./nats.ts";
import { checkMediaPorts, checkPorts } from "./ports.ts";
import { failure, type Verdict } from "./verdict.ts";

export type Finding = Verdict & { readonly check: string };

export async function examine(given: Settings): Promise<Finding[]> {
  const settings = { ...given, data: resolve(given.data) };
  // Undefined where the data is out of reach, which the database's check reports.
  const served = (await channelOf(settings)).isServed().catch(() => undefined);
  const checks: Record<string, () => AsyncIterable<Verdict>> = {
    address: () => checkAddresses(settings),
    domain: () => checkDomain(settings),
    ports: () => checkPorts(settings, served),
    "media-ports": () => checkMediaPorts(settings),
    certificate: () => checkCertificates(settings, Date.now()),
    database: () => checkDatabase(settings),
    cluster: () => checkCluster(settings),
    nats: () => checkNats(settings),
    prompts: () => checkPrompts(settings),
    recordings: () => checkRecordings(settings),
    "web-client": () => checkWebClient(),
    "open-files": () => checkOpenFiles(settings),
  };
  const findings: Finding[] = [];
  // In turn, since several of them bind ports.
  for (const [check, run] of Object.entries(checks)) {
    try {
      for await (const verdict of run()) findings.push({ check, ...verdict });
    } catch (error) {
      const remedy = "Run moim doctor as the user that runs the server.";
      findings.push({ check, ...failure(`This could not be checked: ${reasonOf(error)}.`, remedy) });
    }
  }
  return findings;
}
