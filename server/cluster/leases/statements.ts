// The SQL of leases. Each list of statements is one transaction.
// Whatever locks several leases does so in the order of their partitions, so there is no deadlock.
import { CLUSTER_LOCK, SERVER_LOCK } from "../../store/sql/locks.ts";
import { escaped, outcomeOf } from "../../store/sql/record-rows.ts";
import type { RecordRow } from "../../store/sql/schema.ts";
import type { Member } from "../membership.ts";
import type { Move, Term, TermWrites } from "./database.ts";
import type { Planned, Statement } from "./session.ts";

type Value = string | number | null;

/** Means the same whatever `standard_conforming_strings` is. No value holds a NUL: all text is JSON or escaped. */
function literal(value: Value): string {
  return typeof value === "string" ? `E'${value.replace(/['\\]/g, "$&$&")}'` : String(value);
}

function list(values: readonly Value[]): string {
  return `(${values.map(literal).join(",")})`;
}

function lists(rows: readonly (readonly Value[])[]): string {
  return rows.map(list).join(",");
}

function texts(values: readonly Value[]): string {
  return `array[${values.map(literal).join(",")}]::text[]`;
}

/** An array of their partitions, and one of their epochs. */
function columnsOf(terms: readonly Term[]): string[] {
  return [terms.map(({ partition }) => partition), terms.map(({ epoch }) => epoch)].map(
    (all) => `'{${all.join(",")}}'`,
  );
}

function running(terms: readonly Term[]): string {
  return `(partition, epoch) in (values ${lists(terms.map(({ partition, epoch }) => [partition, epoch]))})`;
}

function lock(leases: string): string {
  return `select from leases where ${leases} order by partition for no key update`;
}

/** No partition is given to a node while it is being removed. */
const IN_TURN = `select pg_advisory_xact_lock(${CLUSTER_LOCK})`;

const NOW = "1000 * extract(epoch from clock_timestamp())::float8";

/** `age` is for people, who have no run of views to judge silence by. */
export const VIEW: Planned = {
  name: "look",
  values: [],
  text: `select
  (select coalesce(json_agg(node order by name), '[]') from (
    select id, beat, draining = 1 as draining, details::json, name, ${NOW} - beat_at as age from nodes
  ) node) as nodes,
  (select json_agg(lease order by partition) from (select partition, epoch, owner from leases) lease) as leases`,
};

function detailsOf({ name, version, domain, ends, aliases, load, linked }: Member): string {
  return JSON.stringify({ name, version, domain, ends, aliases, load, linked });
}

const BEAT = `update nodes set beat = beat + 1, beat_at = ${NOW}, details = $1, draining = greatest(draining, $2)
  where id = $3`;

export function beat(node: Member): Statement[] {
  return [{ name: "beat", text: BEAT, values: [detailsOf(node), Number(node.draining), node.id].map(literal) }, VIEW];
}

/** Not while a lone server or a restore has the database. */
export function join(node: Member): Statement[] {
  return [
    `insert into nodes (id, name, details, draining, beat, beat_at)
     select ${literal(node.id)}, ${literal(escaped(node.name))}, '{}', 0, 0, 0
     where pg_try_advisory_xact_lock_shared(${SERVER_LOCK}) on conflict do nothing`,
    ...beat(node),
  ];
}

export function remove(id: string, count: number | undefined): string[] {
  const orphaned = `owner = ${literal(id)} and not exists (select from nodes where id = ${literal(id)})`;
  return [
    IN_TURN,
    `delete from nodes where id = ${literal(id)} ${count === undefined ? "" : `and beat = ${count}`}`,
    lock(orphaned),
    `update leases set owner = null, epoch = epoch + 1, attempt = 0 where ${orphaned}`,
  ];
}

export function move(moves: readonly Move[]): string[] {
  return [
    IN_TURN,
    lock(running(moves)),
    `update leases set epoch = leases.epoch + 1, attempt = 0,
       owner = (select id from nodes where id = taker and draining = 0)
     from (values ${lists(moves.map(({ partition, epoch, to }) => [partition, epoch, to]))})
       as moves (partition, epoch, taker)
     where (leases.partition, leases.epoch) = (moves.partition, moves.epoch)`,
  ];
}

/** The planner knows little of a table that has just filled, and would read all of it. */
const BY_INDEX = "set local enable_seqscan = off";

export function load(partitions: readonly number[]): string[] {
  const one = (partition: number): string =>
    `select ${partition} as partition, kind, address, coalesce(long_key, key) as key, record as json
     from records where moim_partition(address) = ${partition}`;
  return [BY_INDEX, partitions.map(one).join(" union all ")];
}

/** Needs a writable disk, and leaves nothing. */
export const PROBE = [
  "insert into records (address, kind, key, record) values ('', 'probe', '', 'null') on conflict do nothing",
  "delete from records where address = '' and kind = 'probe'",
];

/** The leases of the partitions in $1, at the epochs in $2. */
const OF_TERMS = "(partition, epoch) in (select * from unnest($1::integer[], $2::bigint[]))";
const LOCK_TERMS = lock(OF_TERMS);
const RECORD_COLUMNS = ["address", "kind", "key", "long_key", "record"] as const;
const PUT = `with held as (select partition, epoch from leases where ${OF_TERMS} and attempt = $3),
  put as (
    insert into records (address, kind, key, long_key, record) select address, kind, key, long_key, record
    from unnest($4::integer[], $5::bigint[], $6::text[], $7::text[], $8::text[], $9::text[], $10::text[])
      as given (partition, epoch, address, kind, key, long_key, record) join held using (partition, epoch)
    on conflict (address, kind, key) do update set record = excluded.record)
  select partition, epoch::float8 from held`;

/** Planned anew each time, since a plan that was made for a small table would go on reading all of it. */
function deletion(rows: readonly (readonly Value[])[], attempt: number): string {
  return `delete from records using (values ${lists(rows)}) as gone (partition, epoch, address, kind, key)
    join leases using (partition, epoch)
    where attempt = ${attempt} and (records.address, records.kind, records.key) = (gone.address, gone.kind, gone.key)`;
}

/**
 * The leases stay locked until the commit, so a change of owner waits for the write, and the new owner's load sees it.
 * Gives the terms that were written.
 */
export function write(groups: readonly TermWrites[], attempt: number): Statement[] {
  const [puts, deletes]: [(RecordRow & Term)[], Value[][]] = [[], []];
  for (const { partition, epoch, writes } of groups) {
    const outcome = outcomeOf(writes);
    for (const { address, kind, key } of outcome.deletes) deletes.push([partition, epoch, address, kind, key]);
    for (const row of outcome.puts) puts.push({ partition, epoch, ...row });
  }
  const terms = columnsOf(groups);
  const columns = RECORD_COLUMNS.map((column) => texts(puts.map((row) => row[column])));
  const raise = (): string =>
    `update leases set attempt = ${attempt} where ${running(groups)} and attempt < ${attempt}`;
  return [
    { name: "lock_terms", text: LOCK_TERMS, values: terms },
    ...(attempt > 0 ? [raise()] : []),
    ...(deletes.length > 0 ? [deletion(deletes, attempt)] : []),
    { name: "put", text: PUT, values: [...terms, literal(attempt), ...columnsOf(puts), ...columns] },
  ];
}

export function sweep(address: string, term: Term | undefined): string[] {
  const name = literal(escaped(address));
  const held = term === undefined ? "false" : running([term]);
  return [
    lock(held),
    `delete from records where address = ${name}
     and (exists (select from leases where ${held}) or not exists (select from entries where name = ${name}))`,
  ];
}
