import { contentOf, type Content } from "../message/content.ts";
import { parseParameterized } from "../message/grammar.ts";
import type { Request } from "../message/message.ts";
import { Refusal } from "../message/response.ts";

export interface Text extends Content {
  readonly contentType: string;
  readonly text: string;
}

/** A body of any type, inflated and decoded. A multipart is given whole. */
export function textOf(request: Request, maxBytes: number): Text | Refusal | undefined {
  if (request.body.length === 0) return undefined;
  const stated = request.headers.get("content-type") ?? "";
  const contentType = parseParameterized(stated)?.value.replace(/\s/g, "").toLowerCase();
  if (contentType === undefined) return new Refusal(400, "Missing or malformed Content-Type header");
  const headers = request.headers.clone().set("Content-Type", stated.replace(/^[^;]*/, "text/plain"));
  const content = contentOf({ headers, body: request.body }, ["text/plain"], maxBytes);
  if (content === undefined || content instanceof Refusal) return content;
  try {
    return { ...content, contentType, text: new TextDecoder(content.charset).decode(content.data) };
  } catch {
    return new Refusal(415, "Unknown charset");
  }
}
