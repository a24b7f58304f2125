// A node of another domain would take its share of the users, and answer 404 for them.
import type { NodeFacts } from "../membership.ts";
import { viewAfter } from "./postgres.ts";
import { Session } from "./session.ts";
import { VIEW } from "./statements.ts";
import { CURRENT } from "./timing.ts";

const PATIENCE = 5000;

export const USE_ONE_DOMAIN = "Give every node the same --domain. To change it, stop them all first.";

/** What speaks against serving `domain` beside these nodes, if anything. */
export function domainClash(domain: string, nodes: readonly Pick<NodeFacts, "name" | "domain">[]): string | undefined {
  const other = nodes.find((node) => node.domain !== undefined && node.domain.toLowerCase() !== domain.toLowerCase());
  return other && `The node ${other.name} serves ${other.domain}, not ${domain}.`;
}

/** None if the database is out of reach or has no tables, which is for others to report. */
export async function liveNodesAt(url: string): Promise<NodeFacts[]> {
  const session = new Session(url, PATIENCE);
  try {
    const { nodes } = await viewAfter(session, [VIEW]);
    return nodes.filter(({ age }) => age <= CURRENT);
  } catch {
    return [];
  } finally {
    session.close();
  }
}
