import type {
  BuddiesResponse,
  DeviceRequest,
  DirectoryResponse,
  ErrorResponse,
  Person,
  RoomsResponse,
  RoomSummary,
  ScriptRequest,
  ScriptResponse,
  SessionResponse,
  SignInRequest,
  SignInResponse,
} from "../../server/web/contract.ts";

/** `status` is 0 when the server could not be reached. */
export type Outcome<T> =
  { readonly ok: true; readonly value: T } | { readonly ok: false; readonly status: number; readonly cause: string };

const DEADLINE_MS = 15_000;

async function call<T>(method: string, path: string, headers: HeadersInit, body?: string): Promise<Outcome<T>> {
  try {
    const response = await fetch(`/api/${path}`, { method, headers, body, signal: AbortSignal.timeout(DEADLINE_MS) });
    const isJson = response.headers.get("Content-Type")?.includes("json") === true;
    const value: unknown = isJson ? await response.json() : undefined;
    if (response.ok) return { ok: true, value: value as T };
    const cause = (value as ErrorResponse | undefined)?.error ?? response.statusText;
    return { ok: false, status: response.status, cause };
  } catch (error) {
    return { ok: false, status: 0, cause: String(error) };
  }
}

function mapped<T, U>(outcome: Outcome<T>, pick: (value: T) => U): Outcome<U> {
  return outcome.ok ? { ok: true, value: pick(outcome.value) } : outcome;
}

export function signIn(credentials: SignInRequest): Promise<Outcome<SignInResponse>> {
  return call("POST", "session", { "Content-Type": "application/json" }, JSON.stringify(credentials));
}

/** The server's JSON routes, for someone who is signed in. */
export class Api {
  readonly token: string;
  readonly #signedOut: () => void;

  constructor(token: string, signedOut: () => void) {
    this.token = token;
    this.#signedOut = signedOut;
  }

  session(): Promise<Outcome<SessionResponse>> {
    return this.request("GET", "session");
  }

  signOut(): Promise<Outcome<unknown>> {
    return this.request("DELETE", "session");
  }

  async search(text: string): Promise<Outcome<readonly Person[]>> {
    const found = await this.request<DirectoryResponse>("GET", `directory?q=${encodeURIComponent(text)}`);
    return mapped(found, ({ users }) => users);
  }

  async changeBuddy(method: "PUT" | "DELETE", name: string): Promise<Outcome<readonly Person[]>> {
    const changed = await this.request<BuddiesResponse>(method, `buddies/${encodeURIComponent(name)}`);
    return mapped(changed, ({ buddies }) => buddies);
  }

  async rooms(): Promise<Outcome<readonly RoomSummary[]>> {
    return mapped(await this.request<RoomsResponse>("GET", "rooms"), ({ rooms }) => rooms);
  }

  prioritiseDevice(id: string, q: number): Promise<Outcome<unknown>> {
    return this.request("PATCH", `devices/${encodeURIComponent(id)}`, { q } satisfies DeviceRequest);
  }

  removeDevice(id: string): Promise<Outcome<unknown>> {
    return this.request("DELETE", `devices/${encodeURIComponent(id)}`);
  }

  async script(): Promise<Outcome<string | null>> {
    return mapped(await this.request<ScriptResponse>("GET", "script"), ({ script }) => script);
  }

  /** Null removes it. */
  storeScript(script: string | null): Promise<Outcome<unknown>> {
    if (script === null) return this.request("DELETE", "script");
    return this.request("PUT", "script", { script } satisfies ScriptRequest);
  }

  /** `path` is under `/api/`. */
  async request<T>(method: string, path: string, body?: object): Promise<Outcome<T>> {
    const headers = { Authorization: `Bearer ${this.token}`, ...(body && { "Content-Type": "application/json" }) };
    const outcome = await call<T>(method, path, headers, body && JSON.stringify(body));
    if (!outcome.ok && outcome.status === 401) this.#signedOut();
    return outcome;
  }
}
