import assert from "node:assert/strict";
import { readRoomCommand } from "../../../sip/documents/conference-info/command.ts";
import { readResourceList } from "../../../sip/documents/resource-lists/read.ts";
import { readConferenceInfo, readPidf, readReginfo, readXml, statusOf, type Result } from "../../../sip/index.ts";
import { writeConferenceInfo, writePidf, writeReginfo } from "../../../sip/index.ts";
import { element, writeXml, type XmlElement, type XmlNode } from "../../../sip/xml/index.ts";
import { fromBaresip, fromLinphone, person, pidf, tuple } from "../../sip/documents/bodies.ts";
import type { Target } from "../campaign.ts";

/** Whole elements, attributes, and texts. */
export const XML_UNITS = [/<[\w:-]+[^<>]*\/>|<([\w:-]+)[^<>]*>.*?<\/\1>/gs, / [\w:-]+="[^"]*"/g, /(?<=>)[^<]*/g];
const words = "&amp; &#0; &#x1F600; <![CDATA[<]]> <!--x--> <?p?> xmlns xml:lang e:x true partial deleted".split(" ");

export function isPlainRefusal<T>(result: Result<T>): result is Exclude<Result<T>, { ok: true }> {
  if (!result.ok) assert.match(result.cause, /^[^\r\n]+$/);
  return !result.ok;
}

/** Reading may repair a document, but what we then write must be read, and pass through unchanged. */
function passedOn<T>(read: (body: Buffer) => Result<T>, write: (document: T) => string) {
  return (input: Buffer) => {
    const first = read(input);
    if (isPlainRefusal(first)) return false;
    const second = read(Buffer.from(write(first.value)));
    assert.ok(second.ok, second.ok ? "" : second.cause);
    const third = read(Buffer.from(write(second.value)));
    assert.deepEqual(third, second);
    return true;
  };
}

/** An element as markup, with prefixes of its own. */
function nodeOf({ namespace, name, attributes, text, children }: XmlElement): XmlNode {
  const written = Object.entries(attributes).flatMap(([key, value], at) => {
    const [, uri, local] = /^\{(.*)\}([^}]*)$/s.exec(key) ?? [];
    return uri === undefined
      ? [[key, value]]
      : [
          [`xmlns:a${at}`, uri],
          [`a${at}:${local}`, value],
        ];
  });
  if (namespace !== "") written.push(["xmlns:p", namespace]);
  return element(namespace === "" ? name : `p:${name}`, Object.fromEntries(written), text, children.map(nodeOf));
}

function xml(input: Buffer) {
  const root = readXml(input, { lines: true });
  if (isPlainRefusal(root)) return false;
  assert.deepEqual(readXml(Buffer.from(writeXml(nodeOf(root.value)))), readXml(input));
  const { text } = root.value;
  const again = readXml(Buffer.from(writeXml(element("a", { text }, text))));
  assert.deepEqual(again.ok && [again.value.text, again.value.attributes.text], [text, text]);
  return true;
}

const MARKUP = `<?xml version="1.0" encoding="UTF-8"?><!-- c --><a xmlns="urn:a" xmlns:e="urn:e" e:x='1' y="&lt;">t&#233;<e:b/><![CDATA[&]]><?p i?><c xml:lang="ko">한</c></a>`;
const PRESENCE = pidf(
  tuple("open", '<e:x e:a="1">y</e:x><contact priority="0.5">sip:a@h</contact><note xml:lang="en">n</note>') +
    person("<rpid:busy/><rpid:other>o</rpid:other>", "<dm:note>m</dm:note><rpid:mood><rpid:happy/></rpid:mood>") +
    '<dm:device id="d"><dm:deviceID>urn:uuid:1</dm:deviceID><dm:timestamp>2026-01-01T00:00:00Z</dm:timestamp></dm:device>',
);
const REGINFO = `<reginfo xmlns="urn:ietf:params:xml:ns:reginfo" version="1" state="full"><registration aor="sip:a@h" id="r" state="active"><contact id="c" state="active" event="registered" expires="60" q="0.5" callid="x" cseq="2" duration-registered="3"><uri>sip:a@192.0.2.1</uri><display-name>A</display-name><unknown-param name="audio">x</unknown-param></contact></registration></reginfo>`;
const CONFERENCE = `<conference-info xmlns="urn:ietf:params:xml:ns:conference-info" entity="sip:r@h" state="full" version="1"><conference-description><subject>s</subject><maximum-user-count>9</maximum-user-count></conference-description><conference-state><user-count>1</user-count><locked>false</locked></conference-state><users><user entity="sip:a@h" state="full"><display-text>A</display-text><roles><entry>moderator</entry></roles><endpoint entity="sip:a@x"><status>connected</status><joining-method>dialed-in</joining-method><joining-info><when>2026-01-01T00:00:00Z</when></joining-info><media id="1"><type>audio</type><src-id>7</src-id><status>sendrecv</status></media></endpoint></user></users></conference-info>`;
const LIST = `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists" xmlns:c="urn:ietf:params:xml:ns:copycontrol"><list><entry uri="sip:a@h" c:copyControl="cc" c:anonymize="true"><display-name>A</display-name></entry><list><entry uri="sip:b@h"/></list></list></resource-lists>`;

const shape = { units: XML_UNITS, words };

export const DOCUMENT_TARGETS: Target[] = [
  { ...shape, name: "xml", seeds: [MARKUP, Buffer.from("\ufeff<a>한</a>", "utf16le")], run: xml },
  {
    ...shape,
    name: "pidf",
    seeds: [PRESENCE, fromBaresip("unknown"), fromLinphone("away")],
    run: passedOn(readPidf, (document) => (statusOf(document), writePidf(document))),
  },
  { ...shape, name: "reginfo", seeds: [REGINFO], run: passedOn(readReginfo, writeReginfo) },
  {
    ...shape,
    name: "conference-info",
    seeds: [CONFERENCE],
    run: passedOn(readConferenceInfo, (info) => writeConferenceInfo(info)(info.version)),
  },
  { ...shape, name: "resource-lists", seeds: [LIST], run: (input) => !isPlainRefusal(readResourceList(input)) },
  {
    name: "room-command",
    seeds: ['{"command":"mute","target":"sip:a@h"}', '{"command":"set-subject","subject":"\\u00e9"}'],
    units: [/"[^"]*"/g],
    words: "null [] {} lock remove \\ud800".split(" "),
    run: passedOn(readRoomCommand, (command) => JSON.stringify(command)),
  },
];
