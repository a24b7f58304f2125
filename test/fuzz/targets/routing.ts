import assert from "node:assert/strict";
import { readScript } from "../../../proxy/cpl/index.ts";
import { rank } from "../../../proxy/preferences/index.ts";
import { Refusal } from "../../../sip/index.ts";
import { incoming, trial } from "../../proxy/cpl/trial.ts";
import { read } from "../../proxy/preferences/asking.ts";
import type { Target } from "../campaign.ts";
import { isPlainRefusal, XML_UNITS } from "./documents.ts";
import { LINES, PARAMETERS } from "./sip.ts";

/** The first line is a Contact's parameters, and the others are a request's headers. */
function features(input: Buffer) {
  const [parameters = "", ...lines] = input.toString().split("\n");
  const preferences = read(lines);
  if (preferences instanceof Refusal) return false;
  const { ranked, dropped } = rank(preferences, [{ parameters, q: 0.5 }, { parameters: ";audio" }, { parameters: "" }]);
  assert.equal(ranked.length + dropped.length, 3);
  for (const value of ranked.flatMap((one) => Object.values(one))) assert.ok(!Number.isNaN(value));
  return true;
}

async function script(input: Buffer) {
  const read = readScript(input);
  if (isPlainRefusal(read)) return false;
  const headers = { Subject: "Hi", Priority: "urgent", "Accept-Language": "ko, en;q=0.5" };
  await trial(read.value, { at: "2030-03-10T09:30:00Z", headers, results: [{ result: "busy" }] });
  return true;
}

const timed = (rule: string) =>
  incoming(`<time-switch tzid="America/New_York"><time ${rule}><reject status="busy"/></time></time-switch>`);

export const ROUTING_TARGETS: Target[] = [
  {
    name: "feature-sets",
    seeds: [
      ';audio;video="FALSE";methods="INVITE,!BYE";+x.n="#1:5,#>=7.5";description="<a \\> b>"\n' +
        'Accept-Contact: *;audio;+x.n="#=3,!#<=-1";require;explicit, *;language="en,ko"\n' +
        'Reject-Contact: *;actor="msg-taker";description="<a>"\nRequest-Disposition: proxy, sequential\n',
    ],
    units: [LINES, PARAMETERS],
    words: "TRUE require explicit # #>= ! no-fork mobility +sip.audio".split(" "),
    run: features,
  },
  {
    name: "cpl",
    seeds: [
      `<cpl xmlns="urn:ietf:params:xml:ns:cpl"><subaction id="v"><location url="sip:v@h" priority="0.5" clear="yes"><redirect permanent="no"/></location></subaction><incoming><address-switch field="origin" subfield="host"><address subdomain-of="example.com"><lookup source="registration" timeout="5"><success><proxy timeout="8" ordering="sequential"><busy><sub ref="v"/></busy></proxy></success><notfound><remove-location location="sip:v@h"><reject status="486" reason="No"/></remove-location></notfound></lookup></address><otherwise><sub ref="v"/></otherwise></address-switch></incoming></cpl>`,
      incoming(
        `<string-switch field="subject"><string contains="hi"><priority-switch><priority greater="normal"><language-switch><language matches="ko"><mail url="mailto:a@h?subject=x"><log name="n" comment="c"/></mail></language></language-switch></priority></priority-switch></string><not-present/></string-switch>`,
      ),
      timed('dtstart="20260105T090000" duration="PT9H" freq="weekly" interval="2" byday="MO,SU" wkst="SU"'),
      timed('dtstart="20260101T000000" dtend="20260101T010000" freq="monthly" byday="FR" bysetpos="-1" count="90"'),
      timed(
        'dtstart="20260101T090000" duration="PT1M" freq="yearly" bymonth="3" bymonthday="10" byhour="9,10" until="20400101"',
      ),
    ],
    units: XML_UNITS,
    words: "secondly minutely hourly daily byyearday byweekno bysecond byminute P1W 99991231T235959Z user tel".split(
      " ",
    ),
    run: script,
  },
];
