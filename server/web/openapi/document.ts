// The OpenAPI 3.1 document of every route under /api.
import { createRequire } from "node:module";
import { z } from "zod";
import { adminGroup } from "./admin.ts";
import { recordingGroup, roomGroup } from "./conferences.ts";
import type { Group, Operation } from "./operation.ts";
import { presenceGroup } from "./presence.ts";
import { components, failure, nameOf } from "./schemas.ts";
import { routingGroup, sessionGroup } from "./session.ts";

const JSON_TYPE = "application/json";

const ownGroup: Group = {
  name: "OpenAPI",
  description: "This document.",
  operations: [
    {
      route: "GET /openapi.json",
      id: "getOpenApi",
      summary: "Describe the API",
      access: "anyone",
      answer: z.looseObject({ openapi: z.string() }),
    },
  ],
};

const GROUPS = [sessionGroup, presenceGroup, routingGroup, roomGroup, recordingGroup, adminGroup, ownGroup];

const SCHEMES = {
  token: { type: "http", scheme: "bearer", description: "From POST /api/session" },
  guestLink: { type: "http", scheme: "bearer", description: "The token of a guest link" },
  ticket: { type: "apiKey", in: "query", name: "ticket", description: "Part of a recording's url" },
};

const SECURITY = {
  anyone: [],
  guest: [{ guestLink: [] }],
  user: [{ token: [] }],
  "user or ticket": [{ token: [] }, { ticket: [] }],
  admin: [{ token: ["admin"] }],
};

const RETRY_AFTER = { "Retry-After": { description: "In seconds", schema: { type: "integer" } } };

function schemaOf(schema: z.ZodType): z.core.JSONSchema.JSONSchema {
  const name = nameOf(schema);
  if (name !== undefined) return { $ref: `#/components/schemas/${name}` };
  const { $schema: _, ...plain } = z.toJSONSchema(schema, { io: "input" });
  return plain;
}

function parametersOf(path: string, query: z.ZodObject | undefined): object[] {
  const { properties = {}, required = [] } = query === undefined ? {} : schemaOf(query);
  return [
    ...[...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
      name,
      in: "path",
      required: true,
      schema: { type: "string" },
    })),
    ...Object.entries(properties).map(([name, schema]) => ({
      name,
      in: "query",
      description: typeof schema === "object" ? schema.description : undefined,
      required: required.includes(name),
      schema,
    })),
  ];
}

function refusalsOf({ route, access, query, body, refusals = {} }: Operation): object {
  const forbidden = [access === "admin" ? "The user is no admin" : refusals[403], "A page of another origin asked"];
  return {
    ...((query ?? body ?? route.includes("{")) && { 400: "The request is malformed. The error names the field" }),
    ...(access !== "anyone" && access !== "guest" && { 401: "Nobody is signed in" }),
    ...(body && { 413: "The body is too large", 415: "The body is not JSON" }),
    ...refusals,
    403: forbidden.filter(Boolean).join(". Or: "),
    503: "The server is starting or stopping, or its database or part of its cluster is away",
  };
}

function responsesOf(operation: Operation): object {
  const { answer, type } = operation;
  const content = (answer ?? type) && { [type ?? JSON_TYPE]: answer ? { schema: schemaOf(answer) } : {} };
  const refusals = Object.entries(refusalsOf(operation)).map(([status, description]) => [
    status,
    {
      description,
      headers: status === "429" || status === "503" ? RETRY_AFTER : undefined,
      content: { [JSON_TYPE]: { schema: schemaOf(failure) } },
    },
  ]);
  return {
    [operation.status ?? (content ? 200 : 204)]: { description: "Done", content },
    ...(type === "audio/ogg" && { 206: { description: "The range that was asked for", content } }),
    ...Object.fromEntries(refusals),
  };
}

export function openApiDocument(): object {
  const { version } = createRequire(import.meta.url)("moim/package.json") as { version: string };
  const paths: Record<string, Record<string, object>> = {};
  for (const { name, operations } of GROUPS) {
    for (const operation of operations) {
      const { route, id, summary, description, access = "user", query, body } = operation;
      const [method = "", path = ""] = route.split(" ");
      (paths[`/api${path}`] ??= {})[method.toLowerCase()] = {
        operationId: id,
        tags: [name],
        summary,
        description,
        security: SECURITY[access],
        parameters: parametersOf(path, query),
        requestBody: body && {
          required: !body.safeParse(undefined).success,
          content: { [JSON_TYPE]: { schema: schemaOf(body) } },
        },
        responses: responsesOf(operation),
      };
    }
  }
  return {
    openapi: "3.1.0",
    info: {
      title: "Moim",
      version,
      description: "The HTTP API of Moim, a SIP presence and conference server. A later version may add fields.",
      license: { name: "MIT", identifier: "MIT" },
    },
    servers: [{ url: "/" }],
    tags: GROUPS.map(({ name, description }) => ({ name, description })),
    paths,
    components: { schemas: components(), securitySchemes: SCHEMES },
  };
}
