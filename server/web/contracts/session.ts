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

export interface ErrorResponse {
  readonly error: string;
}
