import { element, leaf, writeXml, xs, type XmlContent, type XmlNode } from "../../xml/index.ts";
import {
  EXTENSION_NAMESPACE,
  NAMESPACE,
  type AvailableMedium,
  type ConferenceDescription,
  type ConferenceEndpoint,
  type ConferenceInfo,
  type ConferenceMedia,
  type ConferenceState,
  type ConferenceUri,
  type ConferenceUser,
  type ElementState,
  type Execution,
} from "./document.ts";

/** The schema allows none of its lists to be empty. */
function listNode<T>(name: string, entries: readonly T[] | undefined, entry: (value: T) => XmlContent): XmlContent {
  return entries === undefined || entries.length === 0 ? undefined : element(name, {}, entries.map(entry));
}

/** Each declares its namespace, so that a document without any is no longer for it. */
function extensionNode(name: string, content: XmlContent): XmlContent {
  return content === undefined ? undefined : element(name, { xmlns: EXTENSION_NAMESPACE }, content);
}

function uriNode({ uri, displayText, purpose }: ConferenceUri): XmlNode {
  return element("entry", {}, leaf("uri", xs.anyUri(uri)), leaf("display-text", displayText), leaf("purpose", purpose));
}

function mediumNode({ label, displayText, type, status }: AvailableMedium): XmlNode {
  return element("entry", { label }, leaf("display-text", displayText), leaf("type", type), leaf("status", status));
}

function descriptionNode(description: ConferenceDescription): XmlNode {
  return element(
    "conference-description",
    {},
    leaf("display-text", description.displayText),
    leaf("subject", description.subject),
    leaf("free-text", description.freeText),
    listNode("conf-uris", description.confUris, uriNode),
    listNode("service-uris", description.serviceUris, uriNode),
    leaf("maximum-user-count", xs.unsignedInt(description.maximumUserCount)),
    listNode("available-media", description.availableMedia, mediumNode),
  );
}

function conferenceStateNode({ userCount, active, locked, recording, recordingFailure }: ConferenceState): XmlNode {
  return element(
    "conference-state",
    {},
    leaf("user-count", xs.unsignedInt(userCount)),
    leaf("active", active),
    leaf("locked", locked),
    extensionNode("recording", recording && executionContent(recording)),
    extensionNode("recording-failure", recordingFailure && executionContent(recordingFailure)),
  );
}

function executionContent({ when, reason, by }: Execution): XmlContent {
  return [leaf("when", xs.dateTime(when)), leaf("reason", reason), leaf("by", by && xs.anyUri(by))];
}

function executionNode(name: string, execution: Execution | undefined): XmlContent {
  return execution && element(name, {}, executionContent(execution));
}

function mediaNode({ id, displayText, type, label, srcId, status }: ConferenceMedia): XmlNode {
  return element(
    "media",
    { id },
    leaf("display-text", displayText),
    leaf("type", type),
    leaf("label", label),
    leaf("src-id", srcId),
    leaf("status", status),
  );
}

/** Everything inside a full element is full, and a deleted one is empty (RFC 4575 §4.4). */
function statefulNode(
  name: string,
  own: { readonly entity?: string; readonly state?: ElementState },
  parent: ElementState,
  content: (state: ElementState) => XmlContent,
): XmlContent {
  if (parent === "full" && own.state === "deleted") return undefined;
  const state = parent === "full" ? "full" : (own.state ?? "full");
  const attributes = { entity: own.entity, state: parent === "full" ? undefined : state };
  return element(name, attributes, state === "deleted" ? undefined : content(state));
}

function endpointNode(endpoint: ConferenceEndpoint, parent: ElementState): XmlContent {
  return statefulNode("endpoint", endpoint, parent, () => [
    leaf("display-text", endpoint.displayText),
    executionNode("referred", endpoint.referred),
    leaf("status", endpoint.status),
    leaf("joining-method", endpoint.joiningMethod),
    executionNode("joining-info", endpoint.joiningInfo),
    leaf("disconnection-method", endpoint.disconnectionMethod),
    executionNode("disconnection-info", endpoint.disconnectionInfo),
    endpoint.media?.map(mediaNode),
    extensionNode("muted-by", endpoint.mutedBy),
  ]);
}

function userNode(user: ConferenceUser, parent: ElementState): XmlContent {
  return statefulNode("user", { entity: xs.anyUri(user.entity), state: user.state }, parent, (state) => [
    leaf("display-text", user.displayText),
    listNode("roles", user.roles, (role) => leaf("entry", role)),
    user.endpoints?.map((endpoint) => endpointNode(endpoint, state)),
    extensionNode("hand-raised", xs.dateTime(user.handRaised)),
  ]);
}

function contentOf({ state, description, conferenceState, users, usersState }: ConferenceInfo): XmlContent {
  if (state === "deleted") return undefined;
  // A full document has a description and users, even when they are empty (RFC 4575 §5.2).
  const isFull = state === "full";
  return [
    isFull || description !== undefined ? descriptionNode(description ?? {}) : undefined,
    conferenceState && conferenceStateNode(conferenceState),
    isFull || users !== undefined || usersState !== undefined
      ? statefulNode("users", { state: isFull ? state : (usersState ?? state) }, state, (own) =>
          users?.map((user) => userNode(user, own)),
        )
      : undefined,
  ];
}

/** Renders the document once. What it returns only splices in a subscription's version. */
export function writeConferenceInfo(info: ConferenceInfo): (version: number) => string {
  const attributes = { xmlns: NAMESPACE, version: "", state: info.state, entity: xs.anyUri(info.entity) };
  const text = writeXml(element("conference-info", attributes, contentOf(info)));
  const slot = text.indexOf('version=""') + 'version="'.length;
  const head = text.slice(0, slot);
  const tail = text.slice(slot);
  return (version) => `${head}${version}${tail}`;
}
