import type { Refusal } from "../../sip/index.ts";

/** A refusal as plain data. */
export interface Refused {
  readonly refused: number;
  readonly cause: string | undefined;
}

export function refused({ status, cause }: Refusal): Refused {
  return { refused: status, cause };
}
