// A bridge in the test's own network namespace, and a namespace on it for each node.
import { execFileSync } from "node:child_process";
import { isIsolated, needsIsolation } from "../isolation.ts";
import { lacks, needs, pathOf } from "../programs.ts";
import { RunningProgram } from "../running-program.ts";

const BRIDGE = "moim0";
const SUBNET = "198.51.100";

/** All three are addresses of the bridge. */
export const ADDRESSES = { clients: `${SUBNET}.1`, postgres: `${SUBNET}.2`, nats: `${SUBNET}.3` } as const;

export type Peer = keyof typeof ADDRESSES;

function run([program, ...args]: readonly string[], ...lines: string[]) {
  execFileSync(pathOf(program!), args, { input: `${lines.join("\n")}\n`, stdio: "pipe" });
}

const IP = ["ip", "-batch", "-"];
const NFT = ["nft", "-f", "-"];

/** For `describe.runIf(needsCluster())`. */
export function needsCluster() {
  const programs = ["initdb", "postgres", "nats-server", "ip", "nft", "nsenter", "unshare", "setpriv"];
  return needs(...programs) && needsIsolation() && (process.getuid?.() === 0 || lacks("root, to make namespaces"));
}

/** Gives the way to take it down again. */
export function buildBridge() {
  if (!isIsolated) throw new Error("A cluster is built only under test/support/isolated.");
  const addresses = Object.values(ADDRESSES).map((address) => `address add ${address}/24 dev ${BRIDGE}`);
  // Left to itself, a bridge changes its hardware address as ports come and go.
  run(IP, `link add ${BRIDGE} address 02:00:00:00:00:01 type bridge`, ...addresses, `link set ${BRIDGE} up`);
  return () => run(IP, `link delete ${BRIDGE}`);
}

/** A namespace with one address on the bridge. It outlasts the programs that run in it. */
export class Machine {
  readonly address: string;
  readonly #port: string;
  readonly #holder: RunningProgram;

  static async build(number: number) {
    // It ends when its standard input does, and so never outlives this process.
    const holder = new RunningProgram("unshare", pathOf("unshare"), ["--net", "sh", "-c", "echo in; exec cat"], {
      PATH: process.env.PATH,
    });
    await holder.until("to make a namespace", () => holder.output.startsWith("in\n"));
    return new Machine(number, holder);
  }

  private constructor(number: number, holder: RunningProgram) {
    const port = (this.#port = `node${number}`);
    this.address = `${SUBNET}.${10 + number}`;
    this.#holder = holder;
    run(IP, `link add ${port} type veth peer name eth0 netns ${holder.pid}`, `link set ${port} master ${BRIDGE} up`);
    run(this.inside(IP), "link set lo up", `address add ${this.address}/24 dev eth0`, "link set eth0 up");
  }

  /** The command line that runs this one in the namespace, under the same process id. */
  inside([program, ...args]: readonly string[]) {
    return ["nsenter", `--net=/proc/${this.#holder.pid}/ns/net`, pathOf(program!), ...args];
  }

  /** Loses every packet to and from these, and no others. Each is dropped on arrival, so its sender is not told. */
  cutFrom(peers: readonly Peer[]) {
    const table = `inet ${this.#port}`;
    const dropping = (match: (address: string) => string) => [
      `add table ${table}`,
      `flush table ${table}`,
      `add chain ${table} arriving { type filter hook input priority 0; }`,
      ...peers.map((peer) => `add rule ${table} arriving ${match(ADDRESSES[peer])} drop`),
    ];
    run(NFT, ...dropping((address) => `ip saddr ${this.address} ip daddr ${address}`));
    run(this.inside(NFT), ...dropping((address) => `ip saddr ${address}`));
  }

  async close() {
    this.cutFrom([]);
    run(IP, `link delete ${this.#port}`);
    await this.#holder.stop();
  }
}
