import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathOf } from "./programs.ts";
import { specPath } from "./spec.ts";

export interface SchemaFault {
  /** The document's place in the list. */
  readonly index: number;
  readonly errors: string;
  readonly document: string;
}

/**
 * The documents that are not valid against a schema in MOIM_SPEC, such as "presence-all" or "conference-info".
 * One xmllint run checks them all: `expect(validate("presence-all", bodies)).toEqual([])`.
 */
export function validate(schema: string, documents: readonly (string | Uint8Array)[]): SchemaFault[] {
  if (documents.length === 0) throw new Error("There are no documents to validate.");
  const schemaPath = specPath("schemas", `${schema.replace(/^schemas\/|\.xsd$/g, "")}.xsd`);
  const folder = mkdtempSync(join(tmpdir(), "moim-xml-"));
  try {
    const files = documents.map((document, index) => {
      writeFileSync(join(folder, `${index}.xml`), document);
      return `${index}.xml`;
    });
    const run = spawnSync(pathOf("xmllint"), ["--noout", "--nonet", "--schema", schemaPath, ...files], {
      cwd: folder,
      encoding: "utf8",
      maxBuffer: 1 << 28,
    });
    if (run.error) throw run.error;
    const reports = new Map<string, string[]>();
    for (const line of run.stderr.split("\n")) {
      const file = /^\d+\.xml/.exec(line)?.[0];
      if (file !== undefined) reports.set(file, [...(reports.get(file) ?? []), line]);
    }
    return documents.flatMap((document, index) => {
      // xmllint says "validates" even after a namespace error, so that has to be all it says.
      const errors = reports.get(`${index}.xml`)?.join("\n") ?? run.stderr;
      if (errors === `${index}.xml validates`) return [];
      return [
        { index, errors, document: typeof document === "string" ? document : new TextDecoder().decode(document) },
      ];
    });
  } finally {
    rmSync(folder, { recursive: true });
  }
}
