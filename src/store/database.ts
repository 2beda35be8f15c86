export type Param = string | number | boolean | Date | null | readonly string[];

export interface Sql {
  /** `text` is always a constant; values travel as parameters. */
  query<Row = unknown>(text: string, params?: readonly Param[]): Promise<Row[]>;
  /** Runs several statements that have no parameters. */
  script(text: string): Promise<void>;
  /** Only where every transaction passes through this process, as with the embedded database. */
  readonly commitCount?: () => number;
}

/** PostgreSQL or the embedded database. When it cannot be reached, every method throws `database_unavailable`. */
export interface Database extends Sql {
  readonly kind: 'postgres' | 'embedded';
  /** Commits if `work` resolves, and rolls back if not. Inside, use only the `sql` that it is given. */
  transaction<T>(work: (sql: Sql) => Promise<T>): Promise<T>;
  /** Makes what has been committed survive a power cut. */
  flush(): Promise<void>;
  close(): Promise<void>;
}

/**
 * Planning costs more than most of our statements do, so each is planned once. A plan made while a table was small
 * would go on scanning it when it is large. Every frequent statement has an index, so scans are ruled out.
 */
export const SESSION_SETUP =
  "set plan_cache_mode = force_generic_plan; set enable_seqscan = off; set jit = off; set timezone = 'UTC'";

export async function runTransaction<T>(sql: Sql, work: (sql: Sql) => Promise<T>): Promise<T> {
  await sql.script('begin');
  try {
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
