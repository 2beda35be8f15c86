// The columns of `partners` that say how the refreshing of each one's metadata goes.
import type { Sql } from '../database.js';

export interface RefreshRow {
  readonly name: string;
  readonly issuer: string;
  readonly certificates: readonly string[];
  readonly url: string;
  readonly ca: string | null;
  readonly edition: string;
  /** The number of the latest fetch to have begun. */
  readonly lastFetch: number;
  /** How many have begun since the last good one. */
  readonly tries: number;
  readonly triedAt: Date | null;
  readonly refreshedAt: Date | null;
  /** These two are null again after a good fetch. */
  readonly failedAt: Date | null;
  readonly error: string | null;
}

const COLUMNS = `name, issuer, certificates, metadata_url as url, metadata_ca as ca, edition,
  last_fetch as "lastFetch", last_fetch - last_good_fetch as tries, tried_at as "triedAt",
  refreshed_at as "refreshedAt", failed_at as "failedAt", refresh_error as error`;

/** Neither an operator's change nor a later fetch has overtaken the fetch. */
const STILL_COUNTS = 'name = $1 and edition = $2 and last_good_fetch < $3';
const SUCCEEDED = 'last_good_fetch = $3, refreshed_at = $4, failed_at = null, refresh_error = null';
const SAME_KEYS = '(certificates @> $5::jsonb and certificates <@ $5::jsonb)';

export function listRefreshes(sql: Sql): Promise<RefreshRow[]> {
  return sql.query(`select ${COLUMNS} from partners where metadata_url is not null order by name`);
}

export async function findRefresh(sql: Sql, name: string): Promise<RefreshRow | undefined> {
  return (await listRefreshes(sql)).find((row) => row.name === name);
}

/** Gives the row as the new fetch sees it. With `after`, only one of all who have seen that number begins one. */
export async function beginFetch(
  sql: Sql,
  name: string,
  now: Date,
  after?: number,
): Promise<RefreshRow | undefined> {
  const [row] = await sql.query<RefreshRow>(
    `update partners set last_fetch = last_fetch + 1, tried_at = $2
     where name = $1 and metadata_url is not null and last_fetch = coalesce($3::integer, last_fetch)
     returning ${COLUMNS}`,
    [name, now, after ?? null],
  );
  return row;
}

async function endFetch(
  sql: Sql,
  { name, edition, lastFetch }: RefreshRow,
  update: string,
  now: Date,
  value: string,
): Promise<boolean> {
  const rows = await sql.query(`update partners set ${update} and ${STILL_COUNTS} returning name`, [
    name,
    edition,
    lastFetch,
    now,
    value,
  ]);
  return rows.length > 0;
}

/** False if the fetch no longer counts, or the stored certificates are others. */
export function recordSameKeys(
  sql: Sql,
  fetch: RefreshRow,
  now: Date,
  certificates: readonly string[],
): Promise<boolean> {
  return endFetch(sql, fetch, `${SUCCEEDED} where ${SAME_KEYS}`, now, JSON.stringify(certificates));
}

/** False if the fetch no longer counts, or the stored certificates are the same. */
export function recordNewKeys(
  sql: Sql,
  fetch: RefreshRow,
  now: Date,
  certificates: readonly string[],
): Promise<boolean> {
  const update = `${SUCCEEDED}, certificates = $5::jsonb where not ${SAME_KEYS}`;
  return endFetch(sql, fetch, update, now, JSON.stringify(certificates));
}

/** False if the fetch no longer counts. */
export function recordFailure(sql: Sql, fetch: RefreshRow, now: Date, error: string): Promise<boolean> {
  return endFetch(sql, fetch, 'failed_at = $4, refresh_error = $5 where true', now, error);
}

/** For a partner that has just been saved with what an operator fetched. */
export async function recordOperatorsFetch(sql: Sql, name: string, now: Date): Promise<void> {
  await sql.query(
    'update partners set tried_at = $2, refreshed_at = $2, failed_at = null, refresh_error = null where name = $1',
    [name, now],
  );
}
