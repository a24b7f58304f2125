import type { Result } from "../../../sip/result.ts";

export function valueOf<T>(result: Result<T>): T {
  if (!result.ok) throw new Error(`Unexpected failure: ${result.cause}`);
  return result.value;
}

export function causeOf(result: Result<unknown>): string {
  if (result.ok) throw new Error("Unexpected success");
  return result.cause;
}

export function linesOf(description: string, prefix: string): string[] {
  return description.split("\r\n").filter((line) => line.startsWith(prefix));
}

export function versionOf(description: string): number {
  return Number(linesOf(description, "o=")[0]?.split(" ")[2]);
}
