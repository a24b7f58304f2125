/** An element as read: plain data, with prefixes resolved. */
export interface XmlElement {
  /** Empty for an element in no namespace. */
  readonly namespace: string;
  readonly name: string;
  /** By plain name, `xml:lang`, or `{namespace}name` when qualified. Namespace declarations are left out. */
  readonly attributes: Readonly<Record<string, string>>;
  readonly children: readonly XmlElement[];
  /** The character data directly inside, untrimmed. */
  readonly text: string;
  /** Where its opening tag begins, counted from 1, if the reader was asked for lines. */
  readonly line?: number;
}

/** The children with this name, in the parent's own namespace unless another is given. */
export function childrenNamed(parent: XmlElement | undefined, name: string, namespace?: string): XmlElement[] {
  if (parent === undefined) return [];
  return parent.children.filter((child) => child.name === name && child.namespace === (namespace ?? parent.namespace));
}

export function childNamed(parent: XmlElement | undefined, name: string, namespace?: string): XmlElement | undefined {
  return parent?.children.find((child) => child.name === name && child.namespace === (namespace ?? parent.namespace));
}

export function childText(parent: XmlElement | undefined, name: string, namespace?: string): string | undefined {
  return childNamed(parent, name, namespace)?.text.trim();
}
