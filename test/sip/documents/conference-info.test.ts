import { describe, expect, test } from "vitest";
import {
  applyConferenceInfo,
  readConferenceInfo,
  writeConferenceInfo,
  type ConferenceInfo,
  type ConferenceUser,
  type KnownConference,
} from "../../../sip/index.ts";
import { bytes, valueOf } from "./bodies.ts";

const entity = "sip:standup@example.test";
const ann = {
  entity: "sip:ann@example.test",
  displayText: '안 <"Ann"> & co',
  roles: ["moderator"],
  endpoints: [
    {
      entity: "sip:ann@192.0.2.1",
      status: "connected",
      joiningMethod: "dialed-in",
      joiningInfo: { when: "2026-12-18T09:00:00.000Z" },
      media: [
        { id: "1", type: "audio", srcId: "4294967295", status: "sendrecv" },
        { id: "2", type: "video", label: "v", srcId: "007", status: "recvonly" },
      ],
    },
  ],
} as const satisfies ConferenceUser;
const bo: ConferenceUser = {
  entity: "sip:bo@example.test",
  endpoints: [
    {
      entity: "sip:bo@192.0.2.2",
      referred: { by: ann.entity, reason: "invited" },
      status: "disconnected",
      joiningMethod: "dialed-out",
      disconnectionMethod: "busy",
      disconnectionInfo: { reason: "486" },
    },
  ],
};
const full: ConferenceInfo = {
  entity,
  state: "full",
  description: {
    subject: "Stand-up",
    confUris: [{ uri: entity, purpose: "participation" }],
    maximumUserCount: 1000,
    availableMedia: [{ label: "a", type: "audio", status: "sendrecv" }],
  },
  conferenceState: { userCount: 1, active: true, locked: false },
  users: [ann, bo],
};

const received = (info: ConferenceInfo, version: number) =>
  valueOf(readConferenceInfo(bytes(writeConferenceInfo(info)(version))));
const partial = (change: Partial<ConferenceInfo>): ConferenceInfo => ({ entity, state: "partial", ...change });

function after(...documents: ConferenceInfo[]) {
  let known: KnownConference | undefined;
  for (const [version, document] of documents.entries())
    known = applyConferenceInfo(known, received(document, version)).conference;
  return known;
}

describe("writing and reading", () => {
  test("a full document reads back as it was written", () => {
    expect(received(full, 7)).toStrictEqual({ ...full, version: 7 });
  });

  test("subscribers' copies differ only in the version, whatever the text says", () => {
    const render = writeConferenceInfo({ ...full, description: { subject: 'version=""' } });
    expect(render(1).replace('version="1"', 'version="22"')).toBe(render(22));
    expect(render(1)).toContain('<subject>version=""</subject>');
  });

  test("an empty room's full document still has a description and users", () => {
    expect(writeConferenceInfo({ entity, state: "full" })(0)).toContain("<conference-description/><users/>");
  });

  test("a full document has nothing partial or deleted in it", () => {
    const users = [
      { ...ann, state: "partial" },
      { ...bo, state: "deleted" },
    ] as const;
    expect(received({ ...full, users }, 1).users).toEqual([ann]);
  });

  test.each([
    ["<presence/>", /not conference-info/],
    ['<conference-info version="1"/>', /no entity/],
    [`<conference-info entity="${entity}" version="-1"/>`, /version/],
    [`<conference-info entity="${entity}" version="1" state="some"/>`, /state/],
  ])("%s is refused with a cause", (text, cause) => {
    expect(readConferenceInfo(bytes(text))).toEqual({ ok: false, cause: expect.stringMatching(cause) });
  });
});

describe("applying", () => {
  test("a partial document adds, replaces and deletes users and keeps the rest", () => {
    const cy = { entity: "sip:cy@example.test" };
    const renamed = { entity: ann.entity, displayText: "Ann" };
    expect(after(full, partial({ users: [cy, renamed, { ...bo, state: "deleted" }] }))).toEqual({
      ...full,
      version: 1,
      users: [renamed, cy],
    });
  });

  test("a partial endpoint changes only what it names, and media by id", () => {
    const [endpoint] = ann.endpoints;
    const held = { id: "1", status: "inactive" } as const;
    const change = { entity: endpoint.entity, state: "partial", status: "on-hold", media: [held] } as const;
    expect(
      after(full, partial({ users: [{ entity: ann.entity, state: "partial", endpoints: [change] }] }))?.users,
    ).toEqual([{ ...ann, endpoints: [{ ...endpoint, status: "on-hold", media: [held, endpoint.media[1]] }] }, bo]);
  });

  test("deleting one of a user's endpoints leaves the other", () => {
    const second = { entity: "sip:ann@192.0.2.9" };
    const joins = partial({ users: [{ entity: ann.entity, state: "partial", endpoints: [second] }] });
    const leaves = partial({
      users: [{ entity: ann.entity, state: "partial", endpoints: [{ ...ann.endpoints[0], state: "deleted" }] }],
    });
    expect(after(full, joins, leaves)?.users[0]).toEqual({ ...ann, endpoints: [second] });
  });

  test("the conference state is replaced whole, and the users stay", () => {
    const conferenceState = { locked: true };
    expect(after(full, partial({ conferenceState }))).toEqual({ ...full, version: 1, conferenceState });
  });

  test("a full list of users inside a partial document replaces the known one", () => {
    expect(after(full, partial({ usersState: "full", users: [bo] }))?.users).toEqual([bo]);
  });

  test("a skipped version is a gap that changes nothing, and a full document closes it", () => {
    const known = after(full);
    expect(applyConferenceInfo(known, received(partial({ users: [] }), 2))).toEqual({
      outcome: "gap",
      conference: known,
    });
    expect(applyConferenceInfo(known, received({ entity, state: "full", users: [bo] }, 9))).toEqual({
      outcome: "applied",
      conference: { entity, state: "full", version: 9, description: {}, users: [bo] },
    });
  });

  test("a partial document before any full one is a gap", () => {
    expect(applyConferenceInfo(undefined, received(partial({}), 0)).outcome).toBe("gap");
  });

  test("a version already seen is discarded", () => {
    const known = after(full);
    expect(applyConferenceInfo(known, received({ entity, state: "full" }, 0))).toEqual({
      outcome: "stale",
      conference: known,
    });
  });

  test("a deleted conference has nobody in it", () => {
    expect(after(full, { ...full, state: "deleted" })).toEqual({ entity, state: "deleted", version: 1, users: [] });
  });
});
