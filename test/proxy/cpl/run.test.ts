import { expect, test } from "vitest";
import { incoming, trial } from "./trial.ts";

const [A, B, WEB] = ["sip:a@example.com", "sip:b@example.com", "http://example.com/ann"];
const at = (url: string, next = "", more = "") => `<location url="${url}" ${more}>${next}</location>`;
const output = (name: string) => `<${name}><reject status="400" reason="${name}"/></${name}>`;
const device = (url: string, priority = 1, registered: unknown = url) => ({ url, priority, registered });

test.each(["busy", "noanswer", "failure"] as const)(
  "%s takes its own output, else default, else the best response",
  async (result) => {
    const outcome = async (outputs: string) =>
      (await trial(incoming(at(A, `<proxy>${outputs}</proxy>`)), { results: [{ result }] })).outcome;
    expect(await outcome(output("default") + output(result))).toMatchObject({ reason: result });
    expect(await outcome(output("default"))).toMatchObject({ reason: "default" });
    expect(await outcome(`<${result}/>${output("default")}`)).toEqual({ kind: "proxied" });
    expect(await outcome(`<${result}>${at(B)}</${result}>`)).toEqual({ kind: "proxied" });
  },
);

test.each(["success", "cancelled"] as const)("%s ends the script", async (result) => {
  const { outcome } = await trial(incoming(at(A, `<proxy>${output("default")}</proxy>`)), { results: [{ result }] });
  expect(outcome).toEqual({ kind: "proxied" });
});

test.each([
  ["<proxy/>", undefined],
  ["<proxy><busy/></proxy>", undefined],
  ["<proxy><noanswer/></proxy>", 20],
  ["<proxy><default/></proxy>", 20],
  ['<proxy timeout="8"/>', 8],
  ['<proxy timeout="99999999999"/>', 180],
])("%s has the timeout %s", async (proxy, timeoutSeconds) => {
  const { attempts } = await trial(incoming(at(A, proxy)));
  expect(attempts).toMatchObject([{ timeoutSeconds, recurse: true, ordering: "parallel" }]);
});

test("first-only rings the best location and leaves the rest, and what cannot ring stays for a redirect", async () => {
  const proxy = (next: string) => `<proxy ordering="first-only"><busy>${next}</busy></proxy>`;
  const script = incoming(
    at(WEB, at(A, at(B, proxy(proxy('<redirect permanent="yes"/>')), 'priority="0.9"'), 'priority=".5"')),
  );
  const { rung, outcome } = await trial(script, { results: [{ result: "busy" }, { result: "busy" }] });
  expect(rung).toEqual([[B], [A]]);
  expect(outcome).toEqual({ kind: "redirect", permanent: true, locations: [{ url: WEB, priority: 1 }] });
});

test("a redirection's contacts replace the locations tried, unless the proxy was to recurse", async () => {
  const script = (recurse: string) =>
    incoming(at(A, `<proxy ${recurse}><redirection><proxy/></redirection>${output("failure")}</proxy>`));
  const results = [{ result: "redirection", contacts: [{ url: B, priority: 1 }] }] as const;
  expect((await trial(script('recurse="no"'), { results })).rung).toEqual([[A], [B]]);
  expect((await trial(script(""), { results })).rung).toEqual([[A], [B]]);
  expect((await trial(script('recurse="yes"'), { results })).outcome).toMatchObject({ reason: "failure" });
});

test("a proxy with nothing to ring takes its failure output, or else answers 480", async () => {
  expect(await trial(incoming(at(WEB, `<proxy>${output("failure")}</proxy>`)))).toMatchObject({
    rung: [],
    outcome: { reason: "failure" },
  });
  expect((await trial(incoming("<proxy/>"))).outcome).toMatchObject({ status: 480 });
});

test("registrations reach the proxy by priority and whole, also where a location repeats one", async () => {
  const registrations = [device(A, 0.1), device(B, 0.5, "flow 1"), device(B, 0.5, "flow 2")];
  const script = incoming(
    `<lookup source="registration"><success>${at(A, '<proxy ordering="sequential"/>')}</success></lookup>`,
  );
  const { attempts } = await trial(script, { registrations });
  expect(attempts).toMatchObject([
    { ordering: "sequential", locations: [device(A), registrations[1], registrations[2]] },
  ]);
});

test("a lookup by URL has three outputs and a bounded timeout", async () => {
  const script = incoming(
    at(
      A,
      `<lookup source="${WEB}" timeout="900" clear="yes"><success/>${output("notfound")}${output("failure")}</lookup>`,
    ),
  );
  const found = [{ url: B, priority: 1 }];
  expect(await trial(script, { found })).toMatchObject({
    asked: [["lookup", WEB, 30]],
    outcome: { kind: "locations", locations: found },
  });
  expect((await trial(script, { found: [] })).outcome).toMatchObject({ reason: "notfound" });
  expect((await trial(script)).outcome).toMatchObject({ reason: "failure" });
});

test.each([
  ["an empty action", "", { kind: "default" }],
  ["a lookup that finds nobody", '<lookup source="registration"/>', { kind: "default" }],
  ["a location", at(A), { kind: "locations", locations: [{ url: A }] }],
  ["a location given twice", at(A, at(A)), { locations: [{ url: A }] }],
  ["a location that clears", at(A, at(B, "", 'clear="yes"')), { locations: [{ url: B }] }],
  ["a removal", at(A, at(B, '<remove-location location="sip:a@EXAMPLE.com"/>')), { locations: [{ url: B }] }],
  ["an emptied set", at(A, "<remove-location/>"), { kind: "reject", status: 404 }],
  ["a redirect to nowhere", "<redirect/>", { kind: "reject", status: 404 }],
])("a script that ends with %s has the outcome that fits", async (_, nodes, expected) => {
  expect((await trial(incoming(nodes))).outcome).toMatchObject(expected);
});

test("an outgoing call starts with its destination in the set, and only its own action runs", async () => {
  const script = `<cpl><outgoing>${at(B, "<proxy/>")}</outgoing></cpl>`;
  expect((await trial(script, { direction: "outgoing", uri: A })).rung).toEqual([[A, B]]);
  expect((await trial(script)).outcome).toEqual({ kind: "default" });
});

test.each(Object.entries({ busy: 486, notfound: 404, reject: 603, error: 500, failure: 500, 488: 488 }))(
  "the status %s rejects with %d and a reason on one line",
  async (name, status) => {
    const { outcome } = await trial(incoming(`<reject status="${name}" reason="회의&#13;&#10;중"/>`));
    expect(outcome).toEqual({ kind: "reject", status, reason: "회의 중" });
  },
);

test("log and mail are passed on, and each step is told with its line", async () => {
  const script = `<cpl>
    <subaction id="tell">
      <log name="missed" comment="No answer"><mail url="mailto:ann@example.com"/></log>
    </subaction>
    <incoming>
      <location url="${A}">
        <proxy timeout="5">
          <noanswer><sub ref="tell"/></noanswer>
        </proxy>
      </location>
    </incoming>
  </cpl>`;
  const { asked, steps } = await trial(script, { results: [{ result: "noanswer" }] });
  expect(asked).toEqual([
    ["log", "missed", "No answer"],
    ["mail", "mailto:ann@example.com"],
  ]);
  expect(steps).toEqual([
    `6: add the location ${A}`,
    `7: ring ${A} for 5 s`,
    "8: nobody answered",
    '8: go to the subaction "tell"',
    '3: log "No answer"',
    '3: send mail to "mailto:ann@example.com"',
    "3: the script ends: send the best response so far",
  ]);
});
