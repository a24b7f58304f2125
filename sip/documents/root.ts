import { failure, type Result } from "../result.ts";
import { readXml, type XmlElement, type XmlOptions } from "../xml/index.ts";

/** The root element of a document, which must be the one named. */
export function readRoot(body: Uint8Array, options: XmlOptions, name: string, namespace: string): Result<XmlElement> {
  const xml = readXml(body, options);
  if (!xml.ok || (xml.value.name === name && xml.value.namespace === namespace)) return xml;
  return failure(`The root element is not ${name} in ${namespace}`);
}
