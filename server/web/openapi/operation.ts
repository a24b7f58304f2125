import type { z } from "zod";

/** One route, as the OpenAPI document tells of it. */
export interface Operation {
  /** The method and the path under /api, such as `PUT /buddies/{name}`. */
  readonly route: string;
  readonly id: string;
  readonly summary: string;
  readonly description?: string;
  /** Who may ask. Anyone who is signed in, unless it says. */
  readonly access?: "anyone" | "guest" | "user or ticket" | "admin";
  readonly query?: z.ZodObject;
  readonly body?: z.ZodType;
  /** 200 with an answer and 204 without, unless it says. */
  readonly status?: number;
  readonly answer?: z.ZodType;
  /** JSON, unless it says. */
  readonly type?: string;
  /** By status. Those that any route of its kind can give are added. */
  readonly refusals?: Readonly<Record<number, string>>;
}

export interface Group {
  readonly name: string;
  readonly description: string;
  readonly operations: readonly Operation[];
}
