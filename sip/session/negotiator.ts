import { contentOf } from "../message/content.ts";
import type { Field } from "../message/headers.ts";
import type { Part } from "../message/multipart.ts";
import { Refusal } from "../message/response.ts";
import { failure, type Result } from "../result.ts";
import type { Flow } from "../transport/flow.ts";

export const SDP_TYPE = "application/sdp";
export const SDP_FIELD: Field = ["Content-Type", SDP_TYPE];

/** The media side of a session (RFC 3264). `flow` is the way that the peer's signalling goes. */
export interface Negotiator {
  answer(offer: string, flow: Flow): Promise<string | Refusal>;
  /** Changes nothing until `accept`. */
  offer(flow: Flow): Promise<string | Refusal>;
  accept(answer: string, flow: Flow): Result<void>;
}

/** A message's session description, if it has one. */
export function sdpIn(message: Part, maxBytes: number): string | Refusal | undefined {
  const content = contentOf(message, [SDP_TYPE], maxBytes);
  return content === undefined || content instanceof Refusal ? content : content.data.toString();
}

/** Hands over the answer that a message must carry. */
export function acceptAnswer(negotiator: Negotiator, message: Part, flow: Flow, maxBytes: number): Result<void> {
  const answer = sdpIn(message, maxBytes);
  return typeof answer === "string" ? negotiator.accept(answer, flow) : failure(answer?.cause ?? "No SDP answer");
}
