import { readdirSync, readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  readDialogInfo,
  readResourceList,
  readRlmi,
  readWatcherinfo,
  recipientListOf,
  writeDialogInfo,
  writeRlmi,
  writeWatcherinfo,
} from "../../sip/index.ts";
import { splitMultipart } from "../../sip/message/multipart.ts";
import { LAMP, talk, WINFO } from "../presence/scene.ts";
import { hostileText, hostileUri } from "../sip/documents/arbitraries.ts";
import { requestIn } from "../sip/message/text.ts";
import { needs } from "../support/programs.ts";
import { specPath } from "../support/spec.ts";
import { office } from "../support/virtual/office.ts";
import { valueOf } from "../support/virtual/watch.ts";
import { setRules, watchList } from "../support/virtual/watching.ts";
import { validate } from "../support/xml-schema.ts";

/** Each is broken in a way that an erratum corrects. */
const UNREADABLE = ["rfc4235-s4.1.xml", "rfc4235-s4.2.xml", "rfc4235-s6.2-08.xml", "rfc4662-s6-01.xml"];

test.each([
  ["dialog-info", /<dialog\s[^]*?<state/g, (body) => valueOf(readDialogInfo(body)).dialogs],
  ["watcherinfo", /<watcher\s/g, (body) => valueOf(readWatcherinfo(body)).lists.flatMap(({ watchers }) => watchers)],
  ["rlmi", /<resource\s/g, (body) => valueOf(readRlmi(body)).resources],
  ["resource-lists", /<entry\s/g, (body) => valueOf(readResourceList(body))],
])("the RFCs' examples of %s are read with all their entries", (kind, entry, entriesOf) => {
  for (const file of readdirSync(specPath("examples", kind))) {
    const body = readFileSync(specPath("examples", kind, file));
    if (UNREADABLE.includes(file)) expect(() => entriesOf(body), file).toThrow(/XML line|needs/);
    else expect(entriesOf(body), file).toHaveLength(String(body).match(entry)?.length ?? 0);
  }
});

test("linphone's list is read as it sent it", () => {
  const request = requestIn(readFileSync(specPath("../peers/captures/linphone-subscribe-resource-list.sip")));
  const { entries } = recipientListOf(request, { maxMessageBytes: 1000, maxXmlDepth: 4, maxListEntries: 2 });
  expect(entries).toEqual([{ uri: "sip:bob@example.test" }, { uri: "sip:carol@example.test" }]);
});

describe.runIf(needs("xmllint"))("what we write", () => {
  test("is valid whatever its names and URIs", () => {
    const samples = fc.sample(fc.tuple(hostileUri, hostileText), { seed: 4662, numRuns: 300 });
    const writers = {
      "dialog-info": (uri, text) => {
        const dialog = { id: text, state: "early", callId: text, localTag: text, remote: { uri, displayName: text } };
        return writeDialogInfo({ entity: uri, state: "full", dialogs: [dialog] })(0);
      },
      watcherinfo: (uri, text) => {
        const watchers = [{ id: text, uri, displayName: text, status: "active", event: "approved" }];
        return writeWatcherinfo({ version: 0, state: "full", lists: [{ resource: uri, package: text, watchers }] });
      },
      rlmi: (uri, name) => writeRlmi({ uri, version: 0, fullState: true, resources: [{ uri, name, instances: [] }] }),
    };
    for (const [schema, write] of Object.entries(writers)) {
      expect(
        validate(
          schema,
          samples.map((sample) => write(...sample)),
        ).slice(0, 3),
      ).toEqual([]);
    }
  });

  test("is valid through calls and every rule, alone and in lists", async () => {
    const { ann, bo, cy, place } = await office();
    place.users.set("bo", { name: "bo", displayName: `<민준> & "co" ]]>` });
    await bo.register();
    await cy.register();
    const names = ["ann", "bo", "standup", "nobody", "sip:a@[2001:db8::1]"];
    const winfo = await ann.watch("ann", WINFO);
    const lamps = [await ann.watch("ann", LAMP), await cy.watch("bo", LAMP)];
    const presence = await cy.watch("bo");
    const lists = [await watchList(bo, names), await watchList(bo, names, LAMP)];
    await (await talk(ann, bo)).hangUp();
    await setRules(ann, { "*": "confirm" });
    await cy.watch("ann", { Expires: "0" });
    for (const handling of ["polite-block", "block", "allow"] as const) await setRules(ann, { "*": handling });

    const parts = lists
      .flatMap(({ notifies }) => notifies)
      .flatMap(({ headers, body }) =>
        valueOf(splitMultipart(body, headers.get("content-type")!.split("boundary=")[1]!)),
      );
    const partsOf = (type: string) =>
      parts.filter(({ headers }) => headers.get("content-type") === `application/${type}+xml`).map(({ body }) => body);
    expect(presence.statuses).toEqual(["online", "on-the-phone", "online"]);
    expect(validate("rlmi", partsOf("rlmi"))).toEqual([]);
    expect(validate("presence-all", [...partsOf("pidf"), ...presence.bodies])).toEqual([]);
    expect(validate("dialog-info", [...partsOf("dialog-info"), ...lamps.flatMap(({ bodies }) => bodies)])).toEqual([]);
    expect(validate("watcherinfo", winfo.bodies)).toEqual([]);
  });
});
