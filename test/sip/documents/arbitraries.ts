import fc from "fast-check";
import type { ConferenceInfo, PresenceDocument } from "../../../sip/index.ts";
import {
  DISCONNECTION_METHODS,
  ELEMENT_STATES,
  ENDPOINT_STATUSES,
  JOINING_METHODS,
  MEDIA_STATUSES,
} from "../../../sip/documents/conference-info/document.ts";
import { ACTIVITIES } from "../../../sip/documents/pidf/document.ts";
import { pidf } from "./bodies.ts";

const pieces = (...units: string[]) => fc.string({ unit: fc.constantFrom(...units), maxLength: 8 });
const few = <T>(item: fc.Arbitrary<T>) => fc.array(item, { maxLength: 3 });

export const hostileText = fc.oneof(
  fc.string({ unit: "binary", maxLength: 8 }),
  pieces(
    "<",
    ">",
    "&",
    '"',
    "'",
    "]]>",
    "&amp;",
    "<rpid:busy/>",
    'version=""',
    "\0",
    "\ud800",
    "\uffff",
    "\r",
    "\n",
    "\t",
    " ",
    "한",
    "😀",
    "$&",
  ),
);
export const hostileUri = fc.oneof(
  hostileText,
  pieces(
    "sip:",
    "http://",
    "//",
    "/",
    ":",
    "@",
    "[",
    "]",
    "::1",
    "%",
    "%4",
    "%41",
    "#",
    "?",
    ";",
    "a",
    "5060",
    "99999999999",
    " ",
    "\\",
    "|",
    ".",
  ),
  fc.constantFrom("sip:ann@example.test", "sip:ann@[2001:db8::1]:5060;transport=tcp", "tel:+82-2-555-0100"),
);
const time = fc.oneof(
  hostileText,
  fc.date({ noInvalidDate: true }).map((date) => date.toISOString()),
  fc
    .tuple(
      fc.constantFrom("2026-02-28", "2026-02-29", "2024-02-29", "0000-01-01", "2026-13-01", "2026-04-31"),
      fc.constantFrom("T", "t", " "),
      fc.constantFrom("23:59:59", "23:59:60", "24:00:01", "23:59:59.99999999999999999999", "10:00"),
      fc.constantFrom("", "Z", "z", "+09:00", "-0500", "+14:00", "+14:30", "+25:00"),
    )
    .map((parts) => parts.join("")),
);
const lang = fc.oneof(hostileText, fc.constantFrom("ko", "en-GB", "ko_KR", "abcdefghi", "en-", ""));
const number = fc.oneof(fc.double(), fc.double({ min: 0, max: 1 }), fc.integer(), fc.constant(2 ** 32));

const notes = few(fc.record({ text: hostileText, lang }, { requiredKeys: ["text"] }));
const component = { id: fc.oneof(hostileText, fc.constantFrom("a", "id1", "id2", "1")), notes, timestamp: time };

/** Whatever the types allow. */
export const presenceDocument: fc.Arbitrary<PresenceDocument> = fc.record(
  {
    entity: hostileUri,
    tuples: few(
      fc.record(
        {
          ...component,
          basic: fc.constantFrom("open", "closed"),
          contact: hostileUri,
          priority: number,
          deviceId: hostileUri,
        },
        { requiredKeys: ["basic"] },
      ),
    ),
    notes,
    person: fc.record(
      {
        ...component,
        activities: few(fc.constantFrom(...ACTIVITIES)),
        otherActivities: notes,
        activityNotes: notes,
        from: time,
        until: time,
      },
      { requiredKeys: ["activities"] },
    ),
    devices: few(fc.record({ ...component, deviceId: hostileUri }, { requiredKeys: ["deviceId"] })),
  },
  { requiredKeys: ["entity", "tuples"] },
);

function escaped(text: string): string {
  return text.replace(/[^ -\ud7ff]/gu, "").replace(/[<>&"]/g, (c) => `&#${c.charCodeAt(0)};`);
}

const value = fc
  .oneof(
    hostileUri,
    time,
    lang,
    fc.constantFrom("0", "0.5", "09", "1.0000", "-240", "600", "idle", "Active", "work", "true"),
  )
  .map(escaped);
const attributes = fc
  .dictionary(
    fc.constantFrom(
      "id",
      "xml:id",
      "xml:lang",
      "xml:space",
      "priority",
      "from",
      "until",
      "description",
      "idle-threshold",
      "last-input",
      "e:a",
    ),
    value,
    { maxKeys: 3 },
  )
  .map((all) =>
    Object.entries(all)
      .map(([name, text]) => ` ${name}="${text}"`)
      .join(""),
  );

function soup(names: string, content: fc.Arbitrary<string>): fc.Arbitrary<string> {
  const one = fc
    .tuple(fc.constantFrom(...names.split(/\s+/)), attributes, content)
    .map(([name, written, inside]) => `<${name}${written}>${inside}</${name}>`);
  return fc.array(one, { maxLength: 4 }).map((all) => all.join(""));
}

const values = soup(
  `rpid:note rpid:other rpid:unknown rpid:away rpid:lunch rpid:busy rpid:happy rpid:self rpid:friend rpid:postal rpid:home
   rpid:work rpid:audio rpid:video rpid:text rpid:invented e:thing e:한 dm:person tuple`,
  fc.oneof(
    value,
    fc.constantFrom(
      "<rpid:ok/>",
      "<rpid:ok/><rpid:dark/><rpid:noisy/>",
      "<e:x><dm:device/></e:x>",
      '<y xmlns="a b"/>',
      '<y xmlns=""/>',
    ),
  ),
);
const properties = soup(
  `contact note timestamp dm:note dm:timestamp dm:deviceID rpid:activities rpid:class rpid:mood rpid:place-is rpid:place-type
   rpid:privacy rpid:relationship rpid:service-class rpid:sphere rpid:status-icon rpid:time-offset rpid:user-input e:thing`,
  fc.oneof(value, values),
);
const status = fc
  .constantFrom("open", "open", " Closed ", "unknown", "NoSeat", "comingsoon", "")
  .map((basic) => `<status><basic>${basic}</basic></status><dm:deviceID>mac:1</dm:deviceID>`);

/** Well-formed, with the right names in the wrong places and values of the wrong types. */
export const sloppyPidf = fc
  .tuple(
    soup(
      "tuple tuple dm:person dm:device note",
      fc.tuple(properties, status).map((parts) => parts.join("")),
    ),
    properties,
  )
  .map((parts) => pidf(parts.join("")));

const partly = <T>(model: { [K in keyof T]: fc.Arbitrary<T[K]> }) => fc.record(model, { requiredKeys: [] });
const state = fc.constantFrom(...ELEMENT_STATES);
const direction = fc.constantFrom(...MEDIA_STATUSES);
const execution = partly({ when: time, reason: hostileText, by: hostileUri });
const uris = few(
  fc.record({ uri: hostileUri, displayText: hostileText, purpose: hostileText }, { requiredKeys: ["uri"] }),
);
const endpoint = fc.record(
  {
    entity: hostileUri,
    state,
    displayText: hostileText,
    referred: execution,
    status: fc.constantFrom(...ENDPOINT_STATUSES),
    joiningMethod: fc.constantFrom(...JOINING_METHODS),
    joiningInfo: execution,
    disconnectionMethod: fc.constantFrom(...DISCONNECTION_METHODS),
    disconnectionInfo: execution,
    media: few(
      fc.record(
        {
          id: hostileText,
          displayText: hostileText,
          type: hostileText,
          label: hostileText,
          srcId: hostileText,
          status: direction,
        },
        { requiredKeys: ["id"] },
      ),
    ),
  },
  { requiredKeys: ["entity"] },
);

export const conferenceInfo: fc.Arbitrary<ConferenceInfo> = fc.record(
  {
    entity: hostileUri,
    state,
    usersState: state,
    description: partly({
      displayText: hostileText,
      subject: hostileText,
      freeText: hostileText,
      confUris: uris,
      serviceUris: uris,
      maximumUserCount: number,
      availableMedia: few(
        fc.record({ label: hostileText, displayText: hostileText, type: hostileText, status: direction }),
      ),
    }),
    conferenceState: partly({ userCount: number, active: fc.boolean(), locked: fc.boolean() }),
    users: few(
      fc.record(
        { entity: hostileUri, state, displayText: hostileText, roles: few(hostileText), endpoints: few(endpoint) },
        { requiredKeys: ["entity"] },
      ),
    ),
  },
  { requiredKeys: ["entity", "state"] },
);
