/** What reading foreign input gives: the value, or a cause fit to show to whoever sent it. */
export type Result<T> = { readonly ok: true; readonly value: T } | Failure;

export interface Failure {
  readonly ok: false;
  readonly cause: string;
}

export function success<T>(value: T): Result<T> {
  return { ok: true, value };
}

export function failure(cause: string): Failure {
  return { ok: false, cause };
}
