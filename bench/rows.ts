import { CLUSTER_ROWS } from "./cluster/rows.ts";
import { MEDIA_ROWS } from "./media-rows.ts";
import { MEMORY_ROW } from "./memory-row.ts";
import type { Row } from "./row.ts";
import { SCALE_ROW } from "./scale-row.ts";
import { SIGNALLING_ROWS } from "./signalling-rows.ts";

export const ROWS: readonly Row[] = [...SIGNALLING_ROWS, MEMORY_ROW, SCALE_ROW, ...MEDIA_ROWS, ...CLUSTER_ROWS];
