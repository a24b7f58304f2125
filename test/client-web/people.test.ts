import { expect, test } from "vitest";
import { attendeesAmong, presentOnlyIn } from "../../client-web/state/attendee.ts";
import {
  availabilityIn,
  availabilityOf,
  availableFirst,
  buddyWith,
  conditionOf,
  matches,
  OFFLINE,
  type Buddy,
} from "../../client-web/state/buddy.ts";
import { BuddyOrder } from "../../client-web/state/buddy-order.ts";
import { peopleAmong } from "../../client-web/state/watcher-people.ts";
import { languageAmong } from "../../client-web/text/index.ts";
import { initialsOf } from "../../client-web/views/parts/initials.ts";
import { driftOf, rowAfterKey, rowsToRender } from "../../client-web/views/sidebar/row-window.ts";
import { presenceWith, type ConferenceEndpoint, type Status, type Watcher } from "../../sip/documents/index.ts";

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

test("a lamp shows ringing or dialling before any status does, and never for someone who withholds theirs", () => {
  const away = availabilityIn(presenceWith("sip:bo@x", "away"));
  const pending = availabilityOf({ uri: "sip:bo@x", state: "pending" });
  const refused = availabilityOf({ uri: "sip:bo@x", state: "terminated", reason: "rejected" });
  const unreadable = availabilityOf({ uri: "sip:bo@x", state: "active", body: Buffer.from("<presence") });
  const conditions = [away, pending, refused, unreadable].map((availability) =>
    (["idle", "ringing", "busy"] as const).map((lamp) => conditionOf(buddyWith("bo", "Bo", availability, lamp))),
  );
  expect(conditions).toEqual([
    ["away", "ringing", "on-the-phone"],
    ["pending", "pending", "pending"],
    ["refused", "refused", "refused"],
    ["offline", "ringing", "on-the-phone"],
  ]);
});

test("a change moves only its buddy, and leaves the others the same objects", () => {
  const order = new BuddyOrder();
  const statuses = new Map(["cy", "al", "bo", "di"].map((user) => [user, OFFLINE]));
  const before = order.revise(statuses, undefined, (user) => user);
  statuses.set("cy", { ...OFFLINE, status: "online" }).delete("bo");
  const now = order.revise(statuses, undefined, (user) => (user === "di" ? "Aa" : user));
  expect(now.map(({ name }) => name)).toEqual(["cy", "Aa", "al"]);
  expect(now[2]).toBe(before[0]);
});

test("each watcher is one person however many subscriptions they have, and the user is none", () => {
  const rows = ["ann active", "bo active", "bo active", "cy pending", "cy waiting", "d%2Bi waiting", "bo pending"];
  const watchers = rows.map((row, id) => {
    const [user, status] = row.split(" ");
    return { id: String(id), uri: `sip:${user}@x`, status, event: "subscribe" } as Watcher;
  });
  expect(peopleAmong(watchers, "ann")).toEqual({
    watching: [{ name: "bo" }],
    waiting: [{ name: "cy" }, { name: "d+i" }],
  });
});

test("a long list renders what is visible and the focused row with its neighbours, and a short one everything", () => {
  const rows = rowsToRender(1000, { first: 500, end: 510 }, 3);
  expect([rows.slice(0, 4), rows.at(-1), rows.length]).toEqual([[2, 3, 4, 492], 517, 29]);
  expect(rowsToRender(100, { first: 0, end: 10 }, -1)).toHaveLength(100);
});

test("a scrolled list follows most of its visible rows, and not one that has jumped", () => {
  const driftTo = (now: string) => driftOf("abcdefgh".split(""), now.split(""), { first: 2, end: 6 });
  expect(["habcdefg", "bcdefgh", "abdefghc", "abcefghd", "xyz"].map(driftTo)).toEqual([1, -1, -1, 0, 0]);
});

test("keys move through a list and stop at its ends", () => {
  const keys = ["ArrowUp", "ArrowDown", "PageUp", "PageDown", "Home", "End", "Enter"];
  expect(keys.map((key) => rowAfterKey(key, 5, 1000, { first: 0, end: 12 }))).toEqual([4, 6, 0, 15, 0, 999, undefined]);
});
