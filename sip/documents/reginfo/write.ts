import { element, leaf, writeXml, xs, type XmlNode } from "../../xml/index.ts";
import { NAMESPACE, type Reginfo, type ReginfoContact, type ReginfoRegistration } from "./document.ts";

function contactNode(contact: ReginfoContact): XmlNode {
  const { id, state, event, q, unknownParameters = [] } = contact;
  return element(
    "contact",
    {
      id,
      state,
      event,
      "duration-registered": xs.unsignedInt(contact.durationRegistered),
      expires: xs.unsignedInt(contact.expires),
      "retry-after": xs.unsignedInt(contact.retryAfter),
      q,
      callid: contact.callId,
      cseq: xs.unsignedInt(contact.cseq),
    },
    leaf("uri", xs.anyUri(contact.uri)),
    leaf("display-name", contact.displayName),
    unknownParameters.map(({ name, value }) => element("unknown-param", { name }, value)),
  );
}

function registrationNode({ aor, id, state, contacts }: ReginfoRegistration): XmlNode {
  return element("registration", { aor: xs.anyUri(aor), id, state }, contacts.map(contactNode));
}

export function writeReginfo({ version, state, registrations }: Reginfo): string {
  return writeXml(element("reginfo", { xmlns: NAMESPACE, version, state }, registrations.map(registrationNode)));
}
