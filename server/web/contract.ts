// The JSON of the routes under /api, as docs/http-api.md describes them. Types only: the web client imports this.

export interface Person {
  readonly name: string;
  readonly displayName?: string;
}

export interface SignInRequest {
  readonly username: string;
  readonly password: string;
}

export interface SignInResponse {
  readonly token: string;
}

export interface IceServer {
  readonly urls: string[];
  readonly username?: string;
  readonly credential?: string;
}

export interface SessionResponse {
  readonly user: Person & { readonly admin: boolean; readonly mayCallOut: boolean };
  /** The digest username to use, with the token as its password. */
  readonly sip: { readonly domain: string; readonly username: string };
  readonly iceServers: IceServer[];
}

export interface DirectoryResponse {
  readonly users: readonly Person[];
}

export interface BuddiesResponse {
  readonly buddies: readonly Person[];
}

export interface RoomSummary {
  readonly name: string;
  readonly hasPin: boolean;
  readonly relay: boolean;
  /** How many calls are in it now. */
  readonly participants: number;
}

export interface RoomsResponse {
  readonly rooms: readonly RoomSummary[];
}

export interface DeviceRequest {
  /** From 0 to 1. Higher rings sooner. */
  readonly q: number;
}

export interface ScriptRequest {
  /** CPL (RFC 3880). */
  readonly script: string;
}

export interface ScriptResponse {
  /** Null for a user who has none. */
  readonly script: string | null;
}

export interface ErrorResponse {
  readonly error: string;
}
