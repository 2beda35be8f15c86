import type { Sql } from './database.js';

/** Small enough that no statement holds locks, or the embedded database, for long. */
export const PURGE_BATCH = 1000;

const DATED_BY = {
  tokens: 'expires_at',
  nonces: 'expires_at',
  security_contexts: 'expires_at',
  lockouts: 'last_failure',
  address_failures: 'at',
  audit: 'at',
} as const;

export type PurgeableTable = keyof typeof DATED_BY;

/** Rows that another node is deleting are left to it. */
async function deleteSome(sql: Sql, table: string, condition: string, value: Date | number): Promise<number> {
  const rows = await sql.query(
    `delete from ${table} where ctid = any(array(
       select ctid from ${table} where ${condition} limit ${PURGE_BATCH} for update skip locked)) returning 1`,
    [value],
  );
  return rows.length;
}

/** Deletes one batch, and returns its size. */
export function purgeBefore(sql: Sql, table: PurgeableTable, moment: Date): Promise<number> {
  return deleteSome(sql, table, `${DATED_BY[table]} < $1`, moment);
}

/** The same for the refusals in the audit trail beyond the newest `keep`. */
export function purgeRefusals(sql: Sql, keep: number): Promise<number> {
  const newestToGo = "select id from audit where event = 'refuse' order by id desc offset $1 limit 1";
  return deleteSome(sql, 'audit', `event = 'refuse' and id <= (${newestToGo})`, keep);
}

/** The embedded database has no autovacuum. These are its rules: many dead rows, or transaction IDs that grow old. */
export async function tablesToVacuum(sql: Sql): Promise<string[]> {
  const rows = await sql.query<{ name: string }>(
    `select oid::regclass::text as name from pg_class where relkind = 'r'
       and (pg_stat_get_dead_tuples(oid) > 1000 + reltuples / 10 or age(relfrozenxid) > 200000000)`,
  );
  return rows.map(({ name }) => name);
}

export async function vacuum(sql: Sql, table: string): Promise<void> {
  await sql.script(`vacuum (analyze) ${table}`);
}
