// The keys of Moim's advisory locks in PostgreSQL, which are separate for each database.

/** "moim" in ASCII. A lone server or a restore holds it alone, and the nodes of a cluster share it. */
export const SERVER_LOCK = 0x6d6f696d;

/** Held while owners change. */
export const CLUSTER_LOCK = SERVER_LOCK + 1;

export const MIGRATION_LOCK = SERVER_LOCK + 2;
