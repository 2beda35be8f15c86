export type Param = string | number | boolean | Date | null | readonly string[];

export interface Sql {
  /** `text` is always a constant; values travel as parameters. */
  query<Row = unknown>(text: string, params?: readonly Param[]): Promise<Row[]>;
  /** Runs several statements that have no parameters. */
  script(text: string): Promise<void>;
  /** Only where every transaction passes through this process, as with the embedded database. */
  readonly commitCount?: () => number;
}

export type Role = 'server' | 'command';

/** Gives all rows of a table, some at a time, each as JSON. */
export type TableReader = (table: string) => AsyncIterable<readonly string[]>;

/**
 * PostgreSQL or the embedded database. What has been committed is on disk. When it cannot be reached, or cannot
 * take a write, the method throws `database_unavailable`.
 */
export interface Database extends Sql {
  readonly kind: 'postgres' | 'embedded';
  /** Commits if `work` resolves, and rolls back if not. Inside, use only the `sql` that it is given. */
  transaction<T>(work: (sql: Sql) => Promise<T>, options?: { mayTakeHours?: boolean }): Promise<T>;
  /** Lets `work` read the tables as they are now, however long it takes, without keeping a server waiting. */
  snapshot<T>(tables: readonly string[], work: (read: TableReader) => Promise<T>): Promise<T>;
  /** Resolves, with the cause, only if the database will not come back by itself. */
  readonly lost?: Promise<Error>;
  close(): Promise<void>;
}

/**
 * Planning costs more than most of our statements do, so each is planned once. A plan made while a table was small
 * would go on scanning it when it is large. Every frequent statement has an index, so scans are ruled out.
 * The last two are the forms in which times are read.
 */
export const SESSION_SETTINGS = [
  'plan_cache_mode = force_generic_plan',
  'enable_seqscan = off',
  'jit = off',
  "timezone = 'UTC'",
  "datestyle = 'ISO, YMD'",
] as const;

export async function runTransaction<T>(
  sql: Sql,
  work: (sql: Sql) => Promise<T>,
  begin = 'begin',
): Promise<T> {
  try {
    await sql.script(begin);
    const result = await work(sql);
    await sql.script('commit');
    return result;
  } catch (error) {
    // If this fails too the connection is gone, which also rolls back, and the first error says more.
    await sql.script('rollback').catch(() => undefined);
    throw error;
  }
}

export function andRollBack<T>(database: Database, work: (sql: Sql) => Promise<T>): Promise<T> {
  return database.transaction(async (sql) => {
    await sql.script('savepoint start');
    const result = await work(sql);
    await sql.script('rollback to savepoint start');
    return result;
  });
}

/** Puts the rows of a batched look-up in the order of the keys that were asked for. */
export function inOrderOf<Row>(
  keys: readonly string[],
  rows: readonly Row[],
  keyOf: (row: Row) => string,
): (Row | undefined)[] {
  const byKey = new Map(rows.map((row) => [keyOf(row), row]));
  return keys.map((key) => byKey.get(key));
}

const PAGE_SIZE = 2000;

/** Reads a long list in pieces, so that a server on the embedded database neither waits for it nor holds it. */
export async function inPages<Row>(
  limit: number,
  readPage: (last: Row | undefined, size: number) => Promise<Row[]>,
): Promise<Row[]> {
  const rows: Row[] = [];
  for (let isFull = true; isFull && rows.length < limit;) {
    const page = await readPage(rows.at(-1), Math.min(PAGE_SIZE, limit - rows.length));
    rows.push(...page);
    isFull = page.length === PAGE_SIZE;
  }
  return rows;
}
