/** A failure keeps the server from starting or from working. A warning may be what the operator wants. */
export type Verdict =
  | { readonly status: "ok"; readonly message: string }
  | { readonly status: "warning" | "failure"; readonly message: string; readonly remedy: string };

export function ok(message: string): Verdict {
  return { status: "ok", message };
}

export function warning(message: string, remedy: string): Verdict {
  return { status: "warning", message, remedy };
}

export function failure(message: string, remedy: string): Verdict {
  return { status: "failure", message, remedy };
}

export function codeOf(error: unknown): string {
  if (error instanceof AggregateError) return codeOf(error.errors[0]);
  return error instanceof Error && "code" in error ? String(error.code) : "";
}
