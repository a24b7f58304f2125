// The one way XML comes in and goes out: a strict, namespace-aware reader and a writer that escapes everything.
// It uses nothing of Node's, so the browser client shares it.
export { childNamed, childrenNamed, childText, type XmlElement } from "./element.ts";
export { decodeXml } from "./encoding.ts";
export { readXml, type XmlOptions } from "./reader.ts";
export { element, leaf, writeXml, type XmlAttributes, type XmlContent, type XmlNode } from "./writer.ts";
export * as xs from "./datatypes.ts";
