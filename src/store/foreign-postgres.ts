export interface ForeignDatabase {
  query(text: string, value: string): Promise<Record<string, unknown>[]>;
  close(): Promise<void>;
}

/** Somebody else's database, which we only read. The one value is always a bound parameter. */
export async function openForeignPostgres(url: string, timeout: number): Promise<ForeignDatabase> {
  const { Pool } = (await import('pg')).default;
  const pool = new Pool({
    connectionString: url,
    application_name: 'trustmint membership',
    connectionTimeoutMillis: timeout,
    query_timeout: timeout,
    statement_timeout: timeout,
    options: '-c default_transaction_read_only=on',
  });
  // A lost connection is dropped by the pool, and reported by the query that next needs one.
  pool.on('error', () => undefined);
  return {
    query: async (text, value) => (await pool.query<Record<string, unknown>>(text, [value])).rows,
    close: () => pool.end(),
  };
}
