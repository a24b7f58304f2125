/** A request has failed. One that got no response has the status 408, and one that could not be sent 503. */
export class SipError extends Error {
  override readonly name = "SipError";
  readonly status: number;
  /** In seconds, if the response said when to try again. */
  readonly retryAfter: number | undefined;

  constructor(status: number, message: string, retryAfter?: number) {
    super(message);
    this.status = status;
    this.retryAfter = retryAfter;
  }
}
