// Data that a release has stored opens, whole, in every later one. When this fails, mend the reader, never a sample.
import { X509Certificate } from "node:crypto";
import { createReadStream, readdirSync, readFileSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { loadBackup } from "../../server/store/backup/index.ts";
import { openStore } from "../../server/store/index.ts";
import { generatedIdentity } from "../../server/web/certificate.ts";
import { digestHash } from "../../sip/index.ts";
import { endpointIn, guestBy, userIn } from "../focus/meeting.ts";
import { DOMAIN, seconds, uriOf } from "../support/virtual/office.ts";
import { lamps, listNotifications, shown, watcherinfos } from "../support/virtual/watching.ts";
import { kindsIn, rebuild } from "./database.ts";
import { versionIn, within, type FarEnds } from "./far-ends.ts";
import { readInstallation, StoredOffice, type Installation } from "./stored-office.ts";

const SAMPLES = join(import.meta.dirname, "samples");
const NAMES = readdirSync(SAMPLES);
const CASES = NAMES.flatMap((sample) => (["database", "backup"] as const).map((source) => [sample, source] as const));
const DOWNTIME = seconds(1);
const CALL_KINDS = ["absentees", "anchors", "calls", "participants", "ringing"];

const read = (sample: string, file: string) => readFileSync(join(SAMPLES, sample, file), "utf8");
const farEndsOf = (sample: string) => JSON.parse(read(sample, "far-ends.json")) as FarEnds;
const startOf = (sample: string) => Date.parse(farEndsOf(sample).at) + DOWNTIME;

async function restore(sample: string, data: string) {
  // The age of a backup decides what becomes of its subscriptions.
  vi.setSystemTime(startOf(sample));
  const loading = loadBackup(createReadStream(join(SAMPLES, sample, "backup.jsonl")));
  const loaded = await loading.finally(() => vi.useRealTimers());
  try {
    await loaded.restoreTo({ data }, { replace: false });
  } finally {
    await loaded.close();
  }
}

async function open(sample: string, source: "database" | "backup") {
  const folder = await mkdtemp(join(tmpdir(), "moim-test-"));
  const data = join(folder, "data");
  try {
    if (source === "backup") await restore(sample, data);
    else rebuild(data, read(sample, "database.sql"));
    const store = await openStore({ data });
    try {
      const installation = await readInstallation(store, kindsIn(data));
      const { cert } = await generatedIdentity(store.facts, [DOMAIN], startOf(sample));
      const isFirstStart = (await store.facts.fact("first-start")) === undefined;
      return { installation, isFirstStart, certificate: new X509Certificate(cert).fingerprint256 };
    } finally {
      await store.close();
    }
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** The server a moment after it has started on a sample. A warning in its log fails the test. */
async function resume(sample: string, installation: Installation) {
  const place = new StoredOffice(installation);
  onTestFinished(() => expect(place.complaints).toEqual([]));
  for (const [id, bytes] of Object.entries(farEndsOf(sample).files)) place.files.set(id, bytes);
  for (const phone of Object.values(place.phones)) {
    // These phones are new, so a dialog that they do not know is one from the sample.
    phone.intercept = (transaction) => {
      const { request } = transaction;
      const isOld = request.to.parameters.has("tag") && phone.dialogs.find(request) === undefined;
      return isOld && Boolean(transaction.reply(200));
    };
  }
  await place.clock.advance(startOf(sample) - place.clock.now());
  await place.start();
  await place.settle();
  for (const stream of place.mixer.openStreams) stream.packetsReceived = 1;
  return place;
}

const opened = new Map<string, Awaited<ReturnType<typeof open>>>();
const kindsOf = ({ rows }: Installation) => [...rows.values()].map(({ kind }) => kind);

beforeAll(async () => {
  for (const [sample, source] of CASES) opened.set(`${sample} ${source}`, await open(sample, source));
});

test("some sample holds each kind of record and each event package, or it is time to add one", async () => {
  const installations = NAMES.map((sample) => opened.get(`${sample} database`)!.installation);
  const place = await resume(NAMES[0]!, installations[0]!);
  expect([...new Set(installations.flatMap(kindsOf))].toSorted()).toEqual(place.storedKinds);

  const refusal = await place.phones.bo.request("SUBSCRIBE", "ann", { Event: "unheard-of" });
  const watched = NAMES.flatMap((sample) => Object.values(farEndsOf(sample).watches));
  expect(new Set(watched.map(({ headers }) => headers.Event?.toLowerCase()))).toEqual(
    new Set(refusal.headers.list("allow-events")),
  );
});

describe.each(CASES)("%s, from its %s", (sample, source) => {
  const far = farEndsOf(sample);
  const stored = () => opened.get(`${sample} ${source}`)!;
  const started = () => resume(sample, stored().installation);

  function notified({ phones }: StoredOffice, name: string) {
    const { user, headers } = far.watches[name]!;
    return { notifies: phones[user].received("NOTIFY").filter(({ callId }) => callId === headers["Call-ID"]) };
  }

  function inCall({ phones }: StoredOffice, name: string, method: string) {
    return within(phones[far.calls[name]!.user], far.calls[name]!, method);
  }

  test("has its accounts, rooms and certificate", () => {
    const { installation, isFirstStart, certificate } = stored();
    const { directory } = installation;
    expect([directory.realm, isFirstStart, certificate]).toEqual([DOMAIN, false, far.certificate]);
    expect(["ann", "bo", "admin", "zed"].map((name) => directory.user(name)?.admin)).toEqual([
      true,
      false,
      true,
      undefined,
    ]);
    expect(directory.user("ann")?.displayName).toBe("Ann O'Dea 김");
    for (const algorithm of ["MD5", "SHA-256"] as const) {
      for (const name of ["ann", "Ann"]) {
        expect(directory.hashOf(name, algorithm)).toBe(digestHash(algorithm, `${name}:${DOMAIN}:pw-ann`));
      }
    }
    expect([directory.room("board")?.relay, directory.room("stage")?.relay]).toEqual([false, true]);
  });

  test("loses no record as it starts, but that of an invitation which rang", async () => {
    const { rows } = (await started()).store;
    const lost = [...stored().installation.rows].filter(([id]) => !rows.has(id)).map(([, { kind }]) => kind);
    expect(lost).toEqual(source === "database" ? ["ringing"] : []);
  });

  test("takes passwords and a sign-in, and keeps a contact barred", async () => {
    const place = await started();
    const { bo, eve } = place.phones;
    const impostor = place.stranger("bo", { password: "wrong" });
    const replies = [
      await bo.register(),
      await impostor.register(),
      await eve.register(),
      await place.stranger("eve").register(),
    ];
    expect(replies.map(({ status }) => status)).toEqual([200, 401, 403, 200]);
    expect(place.complaints.splice(0)).toHaveLength(1);
    expect(place.signIns.find(far.signIn)?.account.name).toBe("ann");
  });

  test("rings a binding, routes by a script and carries out a waiting order", async () => {
    const { ann, bo, cy } = (await started()).phones;
    cy.dial("ann");
    cy.dial("di");
    const rung = [await ann.incoming(), await bo.incoming()].map(({ invite }) => invite!.request.uri);
    expect(rung).toEqual(["sip:ann@198.51.100.1:5060", "sip:bo@198.51.100.2:5060"]);
    expect((await cy.call("fay")).final).toMatchObject({ status: 486, reason: "Fishing" });
  });

  test("shows a publication and a withdrawal, and takes the ETag", async () => {
    const { ann, bo } = (await started()).phones;
    const [anns, cys] = [await bo.watch("ann"), await bo.watch("cy")];
    expect([anns.statuses, cys.statuses]).toEqual([["busy"], ["offline"]]);
    expect(String(anns.bodies[0])).toContain("Writing &lt;b&gt; &amp; 한글");
    expect((await ann.publish("away", undefined, { "SIP-If-Match": far.etag })).status).toBe(200);
    await ann.clock.until(() => anns.statuses.at(-1) === "away");
  });

  test("holds to privacy rules", async () => {
    const { eve, hal } = (await started()).phones;
    expect((await eve.watch("ann")).status).toBe(403);
    expect((await hal.watch("ann")).subscriptionStates).toEqual([expect.stringMatching(/^pending/)]);
  });

  test("goes on with each subscription, at a higher CSeq and version", async () => {
    const place = await started();
    for (const [name, watch] of Object.entries(far.watches)) {
      const first = notified(place, name).notifies[0];
      expect(first?.headers.get("subscription-state"), name).toMatch(/^active/);
      expect([first!.headers.get("from"), first!.headers.get("to")], name).toEqual([
        watch.headers.To,
        watch.headers.From,
      ]);
      expect(first!.cseq.number, name).toBeGreaterThan(watch.sequence);
      if (name !== "presence") expect(versionIn(first!), name).toBeGreaterThan(watch.version!);
      const refresh = await within(place.phones[watch.user], watch, "SUBSCRIBE", { Supported: "eventlist" });
      expect(refresh.status, name).toBe(200);
    }
  });

  test("tells its subscribers of buddies, lists, waiting watchers and contacts", async () => {
    const place = await started();
    const members = (name: string) =>
      listNotifications(notified(place, name))[0]!.members.map((member) => `${member.uri} ${shown(member)}`);
    expect(members("buddy list")).toEqual([`${uriOf("ann")} busy`, `${uriOf("cy")} offline`]);
    expect(members("list in the request")).toEqual([`${uriOf("bo")} online`, `${uriOf("cy")} offline`]);
    const { watchers } = watcherinfos(notified(place, "presence.winfo"))[0]!.lists[0]!;
    expect(watchers.filter(({ status }) => status === "waiting").map(({ uri }) => uri)).toEqual([uriOf("fay")]);
    expect(String(notified(place, "reg").notifies[0]?.body)).toContain("<uri>sip:ann@198.51.100.1:5060</uri>");
  });

  test("keeps a room's PIN, owner and recordings, and admits guests to its lobby", async () => {
    const place = await started();
    const { max, cy } = place.phones;
    expect(place.core.conferencing.focus.recordings.all).toMatchObject([
      { subject: "Budget", startedBy: "max" },
      { subject: "Budget", startedBy: "max" },
    ]);
    const known = place.stranger(far.guest.username, { password: far.guest.password, protocol: "WS" });
    const calls = [
      await max.call("board"),
      await cy.call("board"),
      await cy.call(`${uriOf("board")};pin=0042`),
      await known.call("board"),
      await (await guestBy(place, far.guestLink)).call("board"),
    ];
    const admissions = calls.map(({ final }) => final?.headers.get("moim-admission"));
    expect(admissions).toEqual(["admitted", "pin", "admitted", "lobby", "lobby"]);
    expect(userIn(await max.watchRoom("board"), known.user)?.displayText).toBe("(Guest) Gil");
  });

  if (source === "backup") {
    test("has all that the database has, but for calls", async () => {
      const all = [...opened.get(`${sample} database`)!.installation.rows];
      const kept = all.filter(([, { kind }]) => !CALL_KINDS.includes(kind)).map(([id]) => id);
      expect([...stored().installation.rows.keys()].toSorted()).toEqual(kept.toSorted());
      const place = await started();
      expect([place.mixer.openStreams, lamps(notified(place, "dialog"))]).toEqual([[], ["idle"]]);
    });
    return;
  }

  test("resumes calls through the proxy, with their lamps and media", async () => {
    const place = await started();
    const { bo, nat, ivy } = place.phones;
    const stream = place.mixer.streamAt(far.calls.anchored!.port);
    expect([stream.restored, stream.closed, lamps(notified(place, "dialog"))]).toEqual([true, false, ["busy"]]);
    expect((await bo.watch("ivy")).statuses).toEqual(["on-the-phone"]);

    for (const name of ["anchored", "direct"]) expect((await inCall(place, name, "BYE")).status, name).toBe(200);
    await place.clock.advance(seconds(6));
    expect([nat.received("BYE").length, ivy.received("BYE").length]).toEqual([1, 1]);
    expect([stream.closed, lamps(notified(place, "dialog")).at(-1)]).toEqual([true, "idle"]);
  });

  test("resumes a meeting with its keys, mute, subject and recording, and expects whoever was cut off", async () => {
    const place = await started();
    const { max, jo } = place.phones;
    const streams = ["chair", "muted"].map((name) => place.mixer.streamAt(far.calls[name]!.port));
    expect(streams).toMatchObject([
      { restored: true, closed: false, standing: { admitted: true, muted: false } },
      { restored: true, closed: false, standing: { admitted: true, muted: true } },
    ]);
    expect(JSON.stringify(streams[1]!.settings)).toContain(Buffer.alloc(30, 1).toString("base64"));
    expect(place.core.conferencing.focus.recordings.all.map(({ state }) => state).toSorted()).toEqual([
      "complete",
      "recording",
    ]);
    const roster = await max.watchRoom("board");
    expect(roster.rosters).toEqual(["max connected, lea muted-via-focus"]);
    expect(String(roster.bodies[0])).toContain("<subject>Budget</subject>");

    expect((await jo.call("board")).final?.headers.get("moim-admission")).toBe("admitted");
    expect((await inCall(place, "muted", "BYE")).status).toBe(200);
    await place.clock.advance(seconds(6));
    expect([streams[1]!.closed, endpointIn(roster, "lea")]).toEqual([true, undefined]);
  });

  test("resumes a locked conference, and cancels the invitation that rang", async () => {
    const place = await started();
    const { cy, kim } = place.phones;
    expect(place.network.sent(/^CANCEL sip:kim@/, kim.host)).toHaveLength(1);
    expect((await cy.call(far.calls.creator!.target)).status).toBe(403);
    expect((await inCall(place, "creator", "BYE")).status).toBe(200);
  });
});
