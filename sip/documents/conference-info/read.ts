import { failure, success, type Result } from "../../result.ts";
import {
  childNamed,
  childrenNamed,
  childText,
  readXml,
  xs,
  type XmlElement,
  type XmlOptions,
} from "../../xml/index.ts";
import { defined, nonEmpty } from "../defined.ts";
import {
  DISCONNECTION_METHODS,
  ELEMENT_STATES,
  ENDPOINT_STATUSES,
  EXTENSION_NAMESPACE,
  JOINING_METHODS,
  MEDIA_STATUSES,
  MUTERS,
  NAMESPACE,
  type AvailableMedium,
  type ConferenceDescription,
  type ConferenceEndpoint,
  type ConferenceMedia,
  type ConferenceState,
  type ConferenceUri,
  type ConferenceUser,
  type ElementState,
  type Execution,
  type VersionedConferenceInfo,
} from "./document.ts";

function optional<T>(
  parent: XmlElement,
  name: string,
  read: (source: XmlElement) => T,
  namespace?: string,
): T | undefined {
  const child = childNamed(parent, name, namespace);
  return child && read(child);
}

/** An element without its key (RFC 4575 §4.5) could never be updated or deleted, so it is left out. */
function keyed<T>(
  parent: XmlElement | undefined,
  name: string,
  key: string,
  read: (source: XmlElement, key: string) => T,
): T[] {
  return childrenNamed(parent, name).flatMap((child) => {
    const value = child.attributes[key];
    return value === undefined ? [] : [read(child, value)];
  });
}

function stateOf(source: XmlElement): Exclude<ElementState, "full"> | undefined {
  return xs.oneOf(["partial", "deleted"], source.attributes.state);
}

function urisOf(list: XmlElement): ConferenceUri[] {
  return childrenNamed(list, "entry").flatMap((entry) => {
    const uri = childText(entry, "uri");
    if (uri === undefined) return [];
    return [defined({ uri, displayText: childText(entry, "display-text"), purpose: childText(entry, "purpose") })];
  });
}

function mediumOf(source: XmlElement, label: string): AvailableMedium {
  return defined({
    label,
    displayText: childText(source, "display-text"),
    type: childText(source, "type") ?? "",
    status: xs.oneOf(MEDIA_STATUSES, childText(source, "status")),
  });
}

function descriptionOf(source: XmlElement): ConferenceDescription {
  return defined({
    displayText: childText(source, "display-text"),
    subject: childText(source, "subject"),
    freeText: childText(source, "free-text"),
    confUris: optional(source, "conf-uris", urisOf),
    serviceUris: optional(source, "service-uris", urisOf),
    maximumUserCount: xs.unsignedInt(childText(source, "maximum-user-count")),
    availableMedia: optional(source, "available-media", (list) => keyed(list, "entry", "label", mediumOf)),
  });
}

function conferenceStateOf(source: XmlElement): ConferenceState {
  return defined({
    userCount: xs.unsignedInt(childText(source, "user-count")),
    active: xs.boolean(childText(source, "active")),
    locked: xs.boolean(childText(source, "locked")),
    recording: optional(source, "recording", executionOf, EXTENSION_NAMESPACE),
    recordingFailure: optional(source, "recording-failure", executionOf, EXTENSION_NAMESPACE),
  });
}

function executionOf(source: XmlElement): Execution {
  return defined({
    when: xs.dateTime(childText(source, "when")),
    reason: childText(source, "reason"),
    by: childText(source, "by"),
  });
}

function mediaOf(source: XmlElement, id: string): ConferenceMedia {
  return defined({
    id,
    displayText: childText(source, "display-text"),
    type: childText(source, "type"),
    label: childText(source, "label"),
    srcId: childText(source, "src-id"),
    status: xs.oneOf(MEDIA_STATUSES, childText(source, "status")),
  });
}

function endpointOf(source: XmlElement, entity: string): ConferenceEndpoint {
  return defined({
    entity,
    state: stateOf(source),
    displayText: childText(source, "display-text"),
    referred: optional(source, "referred", executionOf),
    status: xs.oneOf(ENDPOINT_STATUSES, childText(source, "status")),
    joiningMethod: xs.oneOf(JOINING_METHODS, childText(source, "joining-method")),
    joiningInfo: optional(source, "joining-info", executionOf),
    disconnectionMethod: xs.oneOf(DISCONNECTION_METHODS, childText(source, "disconnection-method")),
    disconnectionInfo: optional(source, "disconnection-info", executionOf),
    media: nonEmpty(keyed(source, "media", "id", mediaOf)),
    mutedBy: xs.oneOf(MUTERS, childText(source, "muted-by", EXTENSION_NAMESPACE)),
  });
}

function userOf(source: XmlElement, entity: string): ConferenceUser {
  return defined({
    entity,
    state: stateOf(source),
    displayText: childText(source, "display-text"),
    roles: optional(source, "roles", (list) => childrenNamed(list, "entry").map(({ text }) => text.trim())),
    endpoints: nonEmpty(keyed(source, "endpoint", "entity", endpointOf)),
    handRaised: xs.dateTime(childText(source, "hand-raised", EXTENSION_NAMESPACE)),
  });
}

/** Reads the description, the state and the users. Host information and sidebars are passed over. */
export function readConferenceInfo(body: Uint8Array, options: XmlOptions = {}): Result<VersionedConferenceInfo> {
  const xml = readXml(body, options);
  if (!xml.ok) return xml;
  const root = xml.value;
  // The examples of RFC 4579 declare no namespace.
  if (root.name !== "conference-info" || (root.namespace !== NAMESPACE && root.namespace !== "")) {
    return failure(`The root element is not conference-info in ${NAMESPACE}`);
  }
  const entity = root.attributes.entity;
  if (entity === undefined) return failure("The conference-info element has no entity");
  const version = xs.unsignedInt(root.attributes.version);
  if (version === undefined) return failure("The conference-info element has no valid version");
  const state = xs.oneOf(ELEMENT_STATES, root.attributes.state ?? "full");
  if (state === undefined) return failure("The state of conference-info is not full, partial or deleted");

  const usersState = optional(root, "users", (users): ElementState => stateOf(users) ?? "full");
  return success(
    defined({
      entity,
      state,
      version,
      description: optional(root, "conference-description", descriptionOf),
      conferenceState: optional(root, "conference-state", conferenceStateOf),
      users: optional(root, "users", (users) => keyed(users, "user", "entity", userOf)),
      usersState: usersState === state ? undefined : usersState,
    }),
  );
}
