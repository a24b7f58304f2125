import { expect, test } from "vitest";
import {
  applyListNotification,
  applyWatcherinfo,
  readDialogInfo,
  readListNotification,
  readRlmi,
  readWatcherinfo,
  writeDialogInfo,
  writeRlmi,
  writeWatcherinfo,
} from "../../../sip/index.ts";
import { bytes, valueOf } from "./bodies.ts";

const TEXT = `<민준> & "co" version=""`;
const URI = "sip:a@x";

test("each document reads back as it was written, whatever its text", () => {
  const dialog = {
    id: TEXT,
    state: "early",
    direction: "recipient",
    callId: TEXT,
    remote: { uri: URI, displayName: TEXT },
  };
  const dialogs = { entity: URI, state: "full", dialogs: [dialog] };
  expect(valueOf(readDialogInfo(bytes(writeDialogInfo(dialogs)(7))))).toEqual({ ...dialogs, version: 7 });

  const watchers = [{ id: "w", uri: URI, displayName: TEXT, status: "waiting", event: "timeout" }];
  const winfo = { version: 0, state: "partial", lists: [{ resource: URI, package: "presence", watchers }] };
  expect(valueOf(readWatcherinfo(bytes(writeWatcherinfo(winfo))))).toEqual(winfo);

  const resources = [{ uri: URI, name: TEXT, instances: [{ id: "1", state: "terminated", reason: "rejected" }] }];
  const rlmi = { uri: URI, version: 3, fullState: false, resources };
  expect(valueOf(readRlmi(bytes(writeRlmi(rlmi))))).toEqual(rlmi);
});

test("a list's root is the part that start names, and a broken multipart says why", () => {
  const resources = [{ uri: URI, instances: [{ id: "1", state: "active", cid: "a@x" }] }];
  const root = writeRlmi({ uri: URI, version: 0, fullState: true, resources });
  const body = `preamble\r\n--b\r\ncontent-id: <a@x>\r\n\r\n회의\r\n--b\r\nContent-ID: <r@x>\r\n\r\n${root}\r\n--b--`;
  const read = (text: string, parameters: string) =>
    readListNotification(bytes(text), `multipart/related;${parameters}`);

  const [member] = valueOf(read(body, 'start="<r@x>"; Boundary="b"')).members;
  expect(new TextDecoder().decode(member?.body)).toBe("회의");
  expect([read(body, "type=x"), read(body.slice(0, -7), "boundary=b"), read(body, "boundary=b;start=c")]).toEqual(
    ["no boundary", "no closing boundary", "no root part"].map((cause) => ({
      ok: false,
      cause: expect.stringContaining(cause),
    })),
  );
});

test("a member whose state is yet to come keeps the one it had, and one that a full list omits is gone", () => {
  const list = (version: number, members: object[]) => ({ uri: URI, version, fullState: true, members });
  const first = applyListNotification(undefined, list(0, [{ uri: "a", state: "pending" }, { uri: "b" }]));
  const second = applyListNotification(first.known, list(5, [{ uri: "a" }]));
  expect([...second.known.members.values()]).toEqual([{ uri: "a", state: "pending" }]);
});

test("a document that is old, or partial after a gap, is not applied", () => {
  const outcomes = [3, 4, 5].map((version) => [
    applyWatcherinfo({ version: 3, watchers: [] }, { version, state: "partial", lists: [] }).outcome,
    applyListNotification({ version: 3, members: new Map() }, { uri: URI, version, fullState: false, members: [] })
      .outcome,
  ]);
  expect(outcomes).toEqual(["stale", "applied", "gap"].map((outcome) => [outcome, outcome]));
});
