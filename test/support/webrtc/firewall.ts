import { execFileSync } from "node:child_process";
import { onTestFinished } from "vitest";
import { isIsolated } from "../isolation.ts";
import { pathOf } from "../programs.ts";

const TABLE = "inet moim_test";

function nft(script: string) {
  execFileSync(pathOf("nft"), ["-f", "-"], { input: script });
}

/** Drops the packets that match any of these nftables expressions, until the test ends or the result is called. */
export function dropPackets(...matches: string[]) {
  if (!isIsolated) throw new Error("The firewall is changed only under test/support/isolated.");
  const rules = matches.map((match) => `${match} drop`).join("\n");
  nft(`table ${TABLE} {\nchain arriving {\ntype filter hook input priority 0;\n${rules}\n}\n}\n`);
  const lift = () => nft(`add table ${TABLE}\ndelete table ${TABLE}\n`);
  onTestFinished(lift);
  return lift;
}

/** Root of a user namespace is not kept for the tests, so only real root can. */
export function canDropPackets() {
  try {
    nft("list tables\n");
    return true;
  } catch {
    return false;
  }
}
