// What a V8 heap snapshot adds up to.

export interface HeapSnapshot {
  readonly snapshot: { readonly meta: { readonly node_fields: string[]; readonly node_types: [string[]] } };
  /** The fields of one node after another. */
  readonly nodes: readonly number[];
}

/**
 * V8 types as "code" its bytecode and machine code, with their feedback, relocation and deoptimisation data. That
 * grows as functions get hot, and not with what the program holds. An object that code refers to is a node of its own.
 */
export function weigh({ snapshot, nodes }: HeapSnapshot) {
  const { node_fields: fields, node_types: types } = snapshot.meta;
  const [type, size, code] = [fields.indexOf("type"), fields.indexOf("self_size"), types[0].indexOf("code")];
  if ([type, size, code].includes(-1)) throw new Error("The heap snapshot is in an unknown format");
  const bytes = { heap: 0, code: 0 };
  for (let at = 0; at < nodes.length; at += fields.length) {
    bytes[nodes[at + type] === code ? "code" : "heap"] += nodes[at + size]!;
  }
  return bytes;
}
