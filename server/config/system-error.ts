import { getSystemErrorMap } from "node:util";

/** The system's words for a failure, such as "permission denied", without Node's code and path. */
export function reasonOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  return getSystemErrorMap().get("errno" in error ? Number(error.errno) : 0)?.[1] ?? error.message;
}
