import type { Row } from "../row.ts";
import { costRow } from "./cost-row.ts";
import { SIZES } from "./figures.ts";
import { CLUSTER_MEMORY_ROW } from "./memory-row.ts";

export const CLUSTER_ROWS: readonly Row[] = [...SIZES.map(costRow), CLUSTER_MEMORY_ROW];
