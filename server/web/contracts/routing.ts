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
