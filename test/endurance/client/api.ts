import { LOOPBACK, type Ports } from "./link.ts";

export interface ApiAnswer {
  readonly status: number;
  readonly ok: boolean;
  // oxlint-disable-next-line typescript/no-explicit-any
  readonly json: any;
}

/** Nothing if no whole answer came. */
export async function api({ httpPort }: Ports, token: string, method: string, path: string, body?: unknown) {
  const content = body === undefined ? {} : { "content-type": "application/json" };
  try {
    const response = await fetch(`http://${LOOPBACK}:${httpPort}/api${path}`, {
      method,
      headers: { authorization: `Bearer ${token}`, connection: "close", ...content },
      signal: AbortSignal.timeout(20_000),
      ...(body !== undefined && { body: JSON.stringify(body) }),
    });
    const text = await response.text();
    const isJson = response.headers.get("content-type")?.includes("json");
    return { status: response.status, ok: response.ok, json: isJson ? JSON.parse(text) : undefined } as ApiAnswer;
  } catch {
    return undefined;
  }
}
