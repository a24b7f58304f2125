// The far end of a stored dialog has lived on since the backup, and refuses a CSeq or a version that it has seen.
import type { SubscriptionRecord } from "../../../sip/index.ts";
import type { Database } from "../sql/schema.ts";

/** Covers two machines' clocks that differ, and the ranges that restarts have reserved. */
const LEAST_ADVANCE = 100_000;

/** A CSeq must stay below 2^31 (RFC 3261 §8.1.1.5), with room to go on. */
const HIGHEST_SEQUENCE = 2 ** 31 - 2 ** 24;

/**
 * Moves each subscription on by one NOTIFY for every millisecond of the backup's age, which is more than a watcher
 * can have had. That also puts a second restore of one file ahead of the first.
 */
export async function advanceSubscriptions(db: Database, ageMs: number): Promise<void> {
  const advance = LEAST_ADVANCE + Math.max(0, Math.round(ageMs));
  const rows = await db.selectFrom("records").selectAll().where("kind", "=", "subscriptions").execute();
  for (const { address, kind, key, record } of rows) {
    const stored = JSON.parse(record) as SubscriptionRecord;
    const localSequence = stored.dialog.localSequence + advance;
    const advanced = { ...stored, version: stored.version + advance, dialog: { ...stored.dialog, localSequence } };
    const change =
      localSequence > HIGHEST_SEQUENCE
        ? db.deleteFrom("records").where((row) => row.and({ address, kind, key }))
        : db
            .updateTable("records")
            .set({ record: JSON.stringify(advanced) })
            .where((row) => row.and({ address, kind, key }));
    await change.execute();
  }
}

const CALL_KINDS = ["calls", "anchors", "participants", "absentees", "ringing"];

/**
 * All that is stored of calls, and any other record with a dialog in it. Most have ended since, and to resume one from the past
 * would use its SRTP keystream again.
 */
export async function dropCalls(db: Database): Promise<void> {
  await db
    .deleteFrom("records")
    .where("kind", "!=", "subscriptions")
    .where((row) => row("kind", "in", CALL_KINDS).or("record", "like", '%"localSequence":%'))
    .execute();
}
