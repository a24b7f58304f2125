export const RLMI_TYPE = "application/rlmi+xml";
export const MULTIPART_RELATED = "multipart/related";
export const NAMESPACE = "urn:ietf:params:xml:ns:rlmi";

export const INSTANCE_STATES = ["active", "pending", "terminated"] as const;

/** The state of the subscription to one member (RFC 4662 §5.5). */
export interface Instance {
  readonly id: string;
  readonly state: (typeof INSTANCE_STATES)[number];
  /** Why it is terminated. */
  readonly reason?: string;
  /** The Content-ID of the part that holds the member's document. */
  readonly cid?: string;
}

export interface Resource {
  readonly uri: string;
  readonly name?: string;
  /** None while its state is yet to come. */
  readonly instances: readonly Instance[];
}

/** Resource list meta-information (RFC 4662 §5.1). */
export interface Rlmi {
  readonly uri: string;
  readonly version: number;
  readonly fullState: boolean;
  readonly resources: readonly Resource[];
}
