// The XML bodies of SIP events as plain data, with a forgiving reader and a schema-valid writer for each.
// Nothing here needs Node, so the browser client reads and writes the same documents as the server.
export { applyConferenceInfo, type ConferenceUpdate, type KnownConference } from "./conference-info/apply.ts";
export * from "./conference-info/command.ts";
export { CONFERENCE_INFO_TYPE } from "./conference-info/document.ts";
export type * from "./conference-info/document.ts";
export { readConferenceInfo } from "./conference-info/read.ts";
export { writeConferenceInfo } from "./conference-info/write.ts";
export { DIALOG_INFO_TYPE, lampOf, type DialogEntry, type DialogInfo, type Lamp } from "./dialog-info/document.ts";
export { readDialogInfo } from "./dialog-info/read.ts";
export { writeDialogInfo } from "./dialog-info/write.ts";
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
export { PRES_RULES_TYPE, readPresRules, SUB_HANDLINGS, type PresRule, type SubHandling } from "./pres-rules/read.ts";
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
export { readResourceList, RESOURCE_LISTS_TYPE, type ListEntry } from "./resource-lists/read.ts";
export { applyListNotification, type KnownList, type ListUpdate } from "./rlmi/apply.ts";
export { MULTIPART_RELATED, RLMI_TYPE, type Instance, type Resource, type Rlmi } from "./rlmi/document.ts";
export { readListNotification, type ListMember, type ListNotification } from "./rlmi/notification.ts";
export { readRlmi } from "./rlmi/read.ts";
export { writeRlmi } from "./rlmi/write.ts";
export { applyWatcherinfo, type KnownWatchers, type WatcherinfoUpdate } from "./watcherinfo/apply.ts";
export { WATCHERINFO_TYPE, type Watcher, type Watcherinfo, type WatcherList } from "./watcherinfo/document.ts";
export { readWatcherinfo } from "./watcherinfo/read.ts";
export { writeWatcherinfo } from "./watcherinfo/write.ts";
// For the one document that only the client writes: its user's call rules.
export { childNamed, childrenNamed, element, readXml, writeXml, type XmlElement, type XmlNode } from "../xml/index.ts";
