// The XML bodies of SIP events as plain data, with a forgiving reader and a schema-valid writer for each.
// Nothing here needs Node, so the browser client reads and writes the same documents as the server.
export { applyConferenceInfo, type ConferenceUpdate, type KnownConference } from "./conference-info/apply.ts";
export * from "./conference-info/command.ts";
export { CONFERENCE_INFO_TYPE } from "./conference-info/document.ts";
export type * from "./conference-info/document.ts";
export { readConferenceInfo } from "./conference-info/read.ts";
export { writeConferenceInfo } from "./conference-info/write.ts";
export {
  PIDF_TYPE,
  type Activity,
  type Device,
  type Note,
  type Person,
  type PresenceDocument,
  type Tuple,
} from "./pidf/document.ts";
export { readPidf } from "./pidf/read.ts";
export { noteOf, presenceWith, STATUSES, statusOf, type Status } from "./pidf/status.ts";
export { writePidf } from "./pidf/write.ts";
export { applyReginfo, type ReginfoUpdate } from "./reginfo/apply.ts";
export {
  REGINFO_TYPE,
  type ContactEvent,
  type Reginfo,
  type ReginfoContact,
  type ReginfoRegistration,
  type UnknownParameter,
} from "./reginfo/document.ts";
export { readReginfo } from "./reginfo/read.ts";
export { writeReginfo } from "./reginfo/write.ts";
// For the one document that only the client writes: its user's call rules.
export { childNamed, childrenNamed, element, readXml, writeXml, type XmlElement, type XmlNode } from "../xml/index.ts";
