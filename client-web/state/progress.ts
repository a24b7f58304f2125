/** How an invitation is going. */
export type Progress =
  "waiting" | "calling" | "ringing" | "joined" | "declined" | "unanswered" | "unavailable" | "failed";

export function hasFailed(progress: Progress): boolean {
  return progress === "declined" || progress === "unanswered" || progress === "unavailable" || progress === "failed";
}

/** From the status in a sipfrag. */
export function progressOf(status: number): Progress {
  if (status < 180) return "calling";
  if (status < 200) return "ringing";
  if (status < 300) return "joined";
  if (status === 486 || status === 600 || status === 603) return "declined";
  if (status === 408 || status === 487) return "unanswered";
  return status === 480 || status === 404 ? "unavailable" : "failed";
}
