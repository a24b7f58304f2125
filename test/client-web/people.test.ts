import { expect, test } from "vitest";
import { attendeesAmong, presentOnlyIn } from "../../client-web/state/attendee.ts";
import { availabilityIn, availableFirst, matches, OFFLINE, type Buddy } from "../../client-web/state/buddy.ts";
import { languageAmong } from "../../client-web/text/index.ts";
import { initialsOf } from "../../client-web/views/parts/initials.ts";
import { presenceWith, type ConferenceEndpoint, type Status } from "../../sip/documents/index.ts";

const buddy = (name: string, status: Status = "online", note?: string): Buddy => ({
  ...OFFLINE,
  user: "u1",
  isRinging: false,
  name,
  status,
  note,
});

function roster(users: Record<string, Partial<ConferenceEndpoint>[]>) {
  return attendeesAmong(
    Object.entries(users).map(([user, endpoints]) => ({
      entity: `sip:${user}@example.test`,
      endpoints: endpoints.map((endpoint, index) => ({ entity: `${user}${index}`, status: "connected", ...endpoint })),
    })),
  );
}

test("buddies are ordered by how soon they would answer, and then by name in any case", () => {
  const list = [buddy("Al", "offline"), buddy("Zed"), buddy("Di", "away"), buddy("Cy", "be-right-back"), buddy("bo")];
  expect(list.sort(availableFirst).map(({ name }) => name)).toEqual(["bo", "Zed", "Cy", "Di", "Al"]);
});

test("a search ignores case, accents and word order, looks in notes, and matches half a Hangul syllable", () => {
  expect(
    ["muller CY", "u1", "lunch", "bo"].map((search) => matches(buddy("Cy Müller", "meal", "Lunch"), search)),
  ).toEqual([true, true, true, false]);
  expect(matches(buddy("김준호"), "김주")).toBe(true);
});

test("only an open tuple with a WebSocket contact puts a buddy in a browser", () => {
  const isInBrowser = (status: Status, transport: string) =>
    availabilityIn(presenceWith("sip:bo@x", status, { contact: `sip:bo@x;transport=${transport}` })).isInBrowser;
  expect([isInBrowser("busy", "ws"), isInBrowser("online", "tcp"), isInBrowser("offline", "ws")]).toEqual([
    true,
    false,
    false,
  ]);
});

test("the roster says who is muted, sharing, held, ringing or on a phone, and gives only the sources being sent", () => {
  const audio = { id: "0", type: "audio", srcId: "1", status: "sendrecv" } as const;
  const video = { id: "1", type: "video", srcId: "2", status: "sendrecv" } as const;
  const attendees = roster({
    ann: [{ media: [audio, { ...video, status: "recvonly" }] }],
    bo: [
      {
        media: [
          { ...audio, status: "recvonly" },
          { ...video, label: "slides" },
        ],
      },
    ],
    cy: [{ status: "on-hold", displayText: "Phone", media: [{ ...audio, status: "sendonly" }] }],
    dee: [{ status: "alerting" }, { status: "disconnected" }],
  });
  expect(attendees).toMatchObject([
    { user: "ann", isMuted: false, voice: "1", picture: undefined },
    { user: "bo", isMuted: true, isSharing: true, voice: undefined, picture: "2" },
    { user: "cy", state: "held", isOnPhone: true, isMuted: false, voice: undefined },
    { user: "dee", state: "ringing", isMuted: false },
  ]);
});

test("a person joins once, with their first device that answers", () => {
  const before = roster({ ann: [{}], bo: [{ status: "alerting" }] });
  const now = roster({ ann: [{}, {}], bo: [{}, {}], cy: [{ status: "alerting" }] });
  expect(presentOnlyIn(now, before).map(({ user }) => user)).toEqual(["bo"]);
  expect(presentOnlyIn(before, now)).toEqual([]);
});

test("initials are whole letters, and a Korean name gives its given name", () => {
  expect(["Ann van Lee", "bo.diaz", "김준호", "👩‍🚀"].map(initialsOf)).toEqual(["AL", "BD", "준호", "👩‍🚀"]);
});

test("the client speaks the first of the browser's languages that it knows, or else English", () => {
  expect([["fr", "ko-KR", "en"], ["en-GB", "ko"], ["de"]].map(languageAmong)).toEqual(["ko", "en", "en"]);
});
