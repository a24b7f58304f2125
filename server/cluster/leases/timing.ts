// In milliseconds. Each is measured on one node's own clock, so no two clocks are ever compared.

export const BEAT = 500;

/** From the start of a beat that went through. */
export const CURRENT = 2500;

/** How long a counter must be seen standing still before its node is put out. Safety needs it above `CURRENT`. */
export const SILENCE = 3000;

/** A beat that hangs is given up on in time for another to keep the node current. */
export const BEAT_PATIENCE = 1000;

/**
 * How long a node is unlinked, while another is linked, before it gives up its partitions and leaves, so that the others
 * stop waiting for it and reach its clients themselves. It joins again once it is linked.
 */
export const UNLINKED = 2000;
