import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { causeOf, scriptOf, trial, type Circumstances } from "../proxy/cpl/trial.ts";
import { specPath } from "../support/spec.ts";

const NEEDING_EXTENSIONS = ["rfc3880-fig28.cpl", "rfc3880-fig29.cpl"];
const FILES = readdirSync(specPath("examples", "cpl")).filter((name) => name.endsWith(".cpl"));
const VOICEMAIL = "sip:jones@voicemail.example.com";
const DESK = { url: "sip:desk@example.com", priority: 1 };

const sourceOf = (name: string) => readFileSync(specPath("examples", "cpl", name), "utf8");
const redirect = (url: string) => ({ outcome: { kind: "redirect", permanent: false, locations: [{ url }] } });

test.each(FILES.filter((name) => !NEEDING_EXTENSIONS.includes(name)))(
  "%s is read with and without its namespace",
  (name) => {
    expect(causeOf(sourceOf(name))).toBeUndefined();
    expect(causeOf(sourceOf(name).replace(/<cpl[^>]*>/, "<cpl>"))).toBeUndefined();
  },
);

test.each(NEEDING_EXTENSIONS)("%s is refused for the extension it needs", (name) => {
  expect(causeOf(sourceOf(name))).toMatch(/^CPL line \d+: .* needs the extension "http:/);
});

test.each<[string, string, Circumstances, object]>([
  ["02", "sends strangers to voicemail", { from: "<sip:x@example.net>" }, { rung: [], ...redirect(VOICEMAIL) }],
  [
    "02",
    "rings for colleagues first",
    { results: [{ result: "failure" }] },
    { rung: [["sip:jones@example.com"]], ...redirect(VOICEMAIL) },
  ],
  ["19", "redirects every call", {}, redirect("sip:smith@phone.example.com")],
  [
    "20",
    "forwards on busy",
    { results: [{ result: "busy" }] },
    { rung: [["sip:jones@jonespc.example.com"], [VOICEMAIL]] },
  ],
  ["21", "passes a redirection on", { results: [{ result: "redirection", contacts: [DESK] }] }, redirect(DESK.url)],
  ["22", "rejects anonymous callers", { from: "<sip:anonymous@anonymous.invalid>" }, { outcome: { status: 603 } }],
  ["23", "leaves emergencies alone", { headers: { Priority: "emergency" } }, { outcome: { kind: "default" } }],
  [
    "23",
    "chooses an operator by language",
    { headers: { "Accept-Language": "es" } },
    { rung: [["sip:spanish@operator.example.com"]] },
  ],
  ["24", "bars premium numbers", { direction: "outgoing", uri: "tel:+1-900-555-0100" }, { outcome: { status: 603 } }],
  [
    "24",
    "lets other numbers pass",
    { direction: "outgoing", uri: "tel:+1-800-555-0100" },
    { outcome: { kind: "default" } },
  ],
  ["25", "rings in office hours", { at: "2026-07-01T13:00Z", registrations: [DESK] }, { rung: [[DESK.url]] }],
  ["25", "forwards outside them", { at: "2026-12-01T13:00Z", registrations: [DESK] }, { rung: [[VOICEMAIL]] }],
  [
    "26",
    "spares the mobile",
    {
      headers: { "User-Agent": "Inadequate Software SIP User Agent/0.9beta2" },
      registrations: [DESK, { url: "sip:me@mobile.provider.net", priority: 1 }],
    },
    { rung: [[DESK.url]] },
  ],
  [
    "27",
    "mails when the lookup fails",
    {},
    {
      asked: [
        ["lookup", expect.any(String), 8],
        ["mail", expect.any(String)],
      ],
    },
  ],
  [
    "30",
    "finds Jones for the boss",
    { from: "<sip:boss@example.com>", results: [{ result: "noanswer" }] },
    { rung: [["sip:jones@phone.example.com"], ["tel:+19175551212"]] },
  ],
])("figure %s %s", async (figure, _, given, expected) => {
  expect(await trial(scriptOf(sourceOf(`rfc3880-fig${figure}.cpl`)), given)).toMatchObject(expected);
});
