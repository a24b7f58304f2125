export interface ClusterNode {
  readonly name: string;
  readonly version: string;
  /** `unlinked` cannot reach NATS, and `silent` does not answer the node that was asked. */
  readonly state: "serving" | "draining" | "unlinked" | "silent";
  /** Where clients reach it. */
  readonly addresses: readonly { readonly protocol: string; readonly address: string; readonly port: number }[];
  readonly load: {
    /** The share of its machine's cores, from 0 to 1. */
    readonly cpu: number;
    readonly bindings: number;
    readonly subscriptions: number;
    readonly rooms: number;
    readonly participants: number;
  };
  readonly partitions: readonly number[];
  /** It keeps recordings in the same folder as the node that was asked. */
  readonly sharesRecordings: boolean;
}

/** A lone server gives only the two lists, both empty. */
export interface ClusterResponse {
  /** The name of the node that was asked. */
  readonly self?: string;
  /** False while that node cannot renew its leases, when the rest may be out of date. */
  readonly current?: boolean;
  /** By name. */
  readonly nodes: readonly ClusterNode[];
  readonly ownerless: readonly number[];
  /** For the `address` in the query. */
  readonly place?: { readonly address: string; readonly partition: number; readonly owner: string | null };
}
