// Janus's HTTP API.
import { z } from "zod";
import { randomToken } from "../../sip/index.ts";

const WITH_ID = z.object({ data: z.object({ id: z.number() }) });
const ACK = z.object({ janus: z.literal("ack") });
const REFUSAL = z.object({ plugindata: z.object({ data: z.object({ error: z.string() }) }) });

/** Without a request, it waits for a session's next event. */
async function ask(url: string, request?: object): Promise<unknown> {
  const post = request && { method: "POST", body: JSON.stringify({ ...request, transaction: randomToken() }) };
  const reply: unknown = await (await fetch(url, post)).json();
  return REFUSAL.safeParse(reply).success ? read(z.never(), reply) : reply;
}

function read<T>(expected: z.ZodType<T>, reply: unknown): T {
  const parsed = expected.safeParse(reply);
  if (!parsed.success) throw new Error(`Janus answered ${JSON.stringify(reply)}`);
  return parsed.data;
}

export function pluginData<T>(data: z.ZodType<T>): z.ZodType<{ plugindata: { data: T } }> {
  return z.object({ plugindata: z.object({ data }) });
}

/** A session with one handle on a plug-in. */
export class JanusHandle {
  readonly #session: string;
  readonly #handle: string;

  static async attach(url: string, plugin: "audiobridge" | "videoroom"): Promise<JanusHandle> {
    const session = `${url}/${read(WITH_ID, await ask(url, { janus: "create" })).data.id}`;
    const { data } = read(WITH_ID, await ask(session, { janus: "attach", plugin: `janus.plugin.${plugin}` }));
    return new JanusHandle(session, `${session}/${data.id}`);
  }

  private constructor(session: string, handle: string) {
    this.#session = session;
    this.#handle = handle;
  }

  /** For a request that the plug-in answers at once. */
  async request<T>(expected: z.ZodType<T>, body: object): Promise<T> {
    return read(expected, await ask(this.#handle, { janus: "message", body }));
  }

  /** For one that it answers with an event, which news of other participants may overtake. */
  async order<T>(expected: z.ZodType<T>, body: object, jsep?: object): Promise<T> {
    read(ACK, await ask(this.#handle, { janus: "message", body, jsep }));
    for (;;) {
      const event = expected.safeParse(await ask(this.#session));
      if (event.success) return event.data;
    }
  }
}
