// The names under which the cluster's rows save their figures, and from which its tables are drawn.

export const SIZES = [1, 2, 3] as const;

export const WORKS = {
  register: { work: "Authenticated REGISTER", per: "REGISTER" },
  notify: { work: "Delivered NOTIFY, 500 × 10", per: "NOTIFY" },
  list: { work: "Change delivered through a list", per: "delivery" },
  call: { work: "Proxied call", per: "call" },
  idle: { work: "A second of idling", per: "second" },
} as const;

export const COSTS = {
  cpu: { heading: "CPU in all", unit: "µs" },
  nodes: { heading: "In the nodes", unit: "µs" },
  postgres: { heading: "In PostgreSQL", unit: "µs" },
  nats: { heading: "In NATS", unit: "µs" },
  natsBytes: { heading: "Sent to NATS", unit: "B" },
  commits: { heading: "Commits", unit: "" },
  walBytes: { heading: "Write-ahead log", unit: "B" },
} as const;

export const MEMORIES = {
  owned: { work: "A node's memory for a registered user that it owns", per: "user" },
  copied: { work: "A node's memory for a registered user of another node's", per: "user" },
  entry: { work: "The nodes' memory for an entry in a watched list", per: "entry" },
} as const;

export type WorkName = keyof typeof WORKS;
export type CostName = keyof typeof COSTS;
export type MemoryName = keyof typeof MEMORIES;

export function keysOf<T extends object>(table: T): (keyof T)[] {
  return Object.keys(table) as (keyof T)[];
}

export function costFigure(size: number, work: WorkName, cost: CostName): string {
  return `cluster-${size}-${work}-${cost}`;
}

export function memoryFigure(memory: MemoryName): string {
  return `cluster-memory-${memory}`;
}

export function isOfCluster({ name }: { readonly name: string }): boolean {
  return name.startsWith("cluster-");
}
