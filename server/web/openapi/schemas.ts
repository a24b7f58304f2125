// What several groups of routes answer with. Each answer's schema is checked against the type that its route returns.
import { z } from "zod";
import type * as contract from "../contract.ts";

const names = z.registry<{ id: string }>();

/** Puts a schema among the document's components. */
export function named<Schema extends z.ZodType>(id: string, schema: Schema): Schema {
  names.add(schema as z.ZodType, { id });
  return schema;
}

export function nameOf(schema: z.core.$ZodType): string | undefined {
  return names.get(schema)?.id;
}

export function components(): Record<string, object> {
  // As input, an object may have more fields, which lets a later version add some.
  const { schemas } = z.toJSONSchema(names, { io: "input", uri: (id) => `#/components/schemas/${id}` });
  for (const schema of Object.values(schemas)) {
    delete schema.$schema;
    delete schema.$id;
  }
  return schemas;
}

export const time = z.iso.datetime();
export const count = z.int().min(0);

export const failure = named("Error", z.object({ error: z.string() })) satisfies z.ZodType<contract.ErrorResponse>;

export const person = named(
  "Person",
  z.object({ name: z.string(), displayName: z.string().optional() }),
) satisfies z.ZodType<contract.Person>;

export const iceServers = z.array(
  named(
    "IceServer",
    z.object({ urls: z.array(z.string()), username: z.string().optional(), credential: z.string().optional() }),
  ) satisfies z.ZodType<contract.IceServer>,
);
