import { MEDIA_ROWS } from "./media-rows.ts";
import type { Row } from "./row.ts";
import { SIGNALLING_ROWS } from "./signalling-rows.ts";

export const ROWS: readonly Row[] = [...SIGNALLING_ROWS, ...MEDIA_ROWS];
