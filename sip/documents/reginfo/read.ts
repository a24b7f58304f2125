import { failure, success, type Result } from "../../result.ts";
import { childrenNamed, childText, readXml, xs, type XmlElement, type XmlOptions } from "../../xml/index.ts";
import { defined, nonEmpty } from "../defined.ts";
import {
  CONTACT_EVENTS,
  CONTACT_STATES,
  NAMESPACE,
  REGISTRATION_STATES,
  type Reginfo,
  type ReginfoContact,
  type ReginfoRegistration,
  type UnknownParameter,
} from "./document.ts";

function parameterOf({ attributes: { name }, text }: XmlElement): UnknownParameter[] {
  return name === undefined ? [] : [{ name, value: text.trim() }];
}

function qOf(text = ""): number | undefined {
  const q = Number.parseFloat(text);
  return q >= 0 && q <= 1 ? q : undefined;
}

function contactOf(source: XmlElement): ReginfoContact[] {
  const { attributes } = source;
  const { id } = attributes;
  const state = xs.oneOf(CONTACT_STATES, attributes.state);
  const event = xs.oneOf(CONTACT_EVENTS, attributes.event);
  const uri = childText(source, "uri");
  if (id === undefined || state === undefined || event === undefined || uri === undefined) return [];
  return [
    defined({
      id,
      state,
      event,
      uri,
      displayName: childText(source, "display-name"),
      durationRegistered: xs.unsignedInt(attributes["duration-registered"]),
      expires: xs.unsignedInt(attributes.expires),
      retryAfter: xs.unsignedInt(attributes["retry-after"]),
      q: qOf(attributes.q),
      callId: attributes.callid,
      cseq: xs.unsignedInt(attributes.cseq),
      unknownParameters: nonEmpty(childrenNamed(source, "unknown-param").flatMap(parameterOf)),
    }),
  ];
}

function registrationOf(source: XmlElement): ReginfoRegistration[] {
  const { aor, id } = source.attributes;
  const state = xs.oneOf(REGISTRATION_STATES, source.attributes.state);
  if (aor === undefined || id === undefined || state === undefined) return [];
  return [{ aor, id, state, contacts: childrenNamed(source, "contact").flatMap(contactOf) }];
}

/** A registration or contact that lacks something required (RFC 3680 §5.1) is left out. */
export function readReginfo(body: Uint8Array, options: XmlOptions = {}): Result<Reginfo> {
  const xml = readXml(body, options);
  if (!xml.ok) return xml;
  const root = xml.value;
  if (root.name !== "reginfo" || root.namespace !== NAMESPACE) {
    return failure(`The root element is not reginfo in ${NAMESPACE}`);
  }
  const version = xs.unsignedInt(root.attributes.version);
  if (version === undefined) return failure("The reginfo element has no valid version");
  const state = xs.oneOf(["full", "partial"], root.attributes.state);
  if (state === undefined) return failure("The state of reginfo is not full or partial");
  return success({ version, state, registrations: childrenNamed(root, "registration").flatMap(registrationOf) });
}
