import { writeConferenceInfo, type ConferenceInfo } from "../sip/index.ts";

/** A document that lacks only a subscription's version. */
export type Page = (version: number) => string;

/** With its headers, a NOTIFY of this size still fits one UDP datagram. */
const LARGEST_PAGE = 48 * 1024;
/** As many as usually fit, so that few pages are written twice. */
const MOST_USERS = 80;

/** The same news in documents that each fit a datagram. All but the first are partial, and only add users. */
export function writePages(info: ConferenceInfo): Page[] {
  const { entity, conferenceState, users = [] } = info;
  const pages: Page[] = [];
  let written = 0;
  let count = MOST_USERS;
  do {
    const some = users.slice(written, written + count);
    const page = writeConferenceInfo(
      written === 0
        ? { ...info, users: info.users && some }
        : { entity, state: "partial", conferenceState, users: some },
    );
    if (some.length > 1 && Buffer.byteLength(page(0)) > LARGEST_PAGE) {
      count = some.length >> 1;
    } else {
      pages.push(page);
      written += some.length;
    }
  } while (written < users.length);
  return pages;
}
