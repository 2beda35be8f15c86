import pg from 'pg';
import { messageOf } from '../base/operator-error.js';
import { Refusal } from '../base/refusal.js';
import { SECOND } from '../base/time.js';
import { runTransaction, SESSION_SETUP, type Database, type Param, type Sql } from './database.js';

const CONNECT_TIMEOUT = 2 * SECOND;
const REQUEST_TIMEOUT = 5 * SECOND;
/** Transactions are administrative work, such as an import or a backup, and may wait for one another. */
const TRANSACTION_TIMEOUT = 600 * SECOND;

/** Connection faults, refused logins, a missing database, no resources, shutdown, and a read-only standby. */
const OUTAGE_CODES = /^(08|28|3D|53|57|58|25006)/;

export function openPostgres(url: string): Database {
  const pool = new pg.Pool({
    connectionString: url,
    application_name: 'trustmint',
    connectionTimeoutMillis: CONNECT_TIMEOUT,
    keepAlive: true,
    keepAliveInitialDelayMillis: 10 * SECOND,
  });
  const readyClients = new WeakSet<pg.PoolClient>();
  const statementNames = new Map<string, string>();
  // A lost connection is dropped by the pool, and reported by the statement that next needs one.
  pool.on('error', () => undefined);
  pool.on('connect', (client) => client.on('error', () => undefined));

  function statementName(text: string): string {
    const name = statementNames.get(text) ?? `trustmint_${statementNames.size}`;
    statementNames.set(text, name);
    return name;
  }

  function sqlOn(client: pg.PoolClient, timeout: number): Sql {
    const run = (config: pg.QueryConfig): Promise<pg.QueryResult> =>
      client.query(Object.assign(config, { query_timeout: timeout })).catch(rethrow);
    return {
      query: async <Row>(text: string, params: readonly Param[] = []) =>
        (await run({ name: statementName(text), text, values: [...params] })).rows as Row[],
      script: async (text) => void (await run({ text })),
    };
  }

  async function withConnection<T>(timeout: number, work: (sql: Sql) => Promise<T>): Promise<T> {
    const client = await pool.connect().catch(rethrow);
    let isBroken = false;
    try {
      const sql = sqlOn(client, timeout);
      if (!readyClients.has(client)) await sql.script(SESSION_SETUP).then(() => readyClients.add(client));
      return await work(sql);
    } catch (error) {
      isBroken = error instanceof Refusal && error.code === 'database_unavailable';
      throw error;
    } finally {
      client.release(isBroken);
    }
  }

  return {
    kind: 'postgres',
    query: (text, params) => withConnection(REQUEST_TIMEOUT, (sql) => sql.query(text, params)),
    script: (text) => withConnection(TRANSACTION_TIMEOUT, (sql) => sql.script(text)),
    transaction: (work) => withConnection(TRANSACTION_TIMEOUT, (sql) => runTransaction(sql, work)),
    flush: () => Promise.resolve(),
    close: () => pool.end(),
  };
}

function rethrow(error: unknown): never {
  if (error instanceof pg.DatabaseError && !OUTAGE_CODES.test(error.code ?? '')) throw error;
  throw new Refusal('database_unavailable', undefined, `PostgreSQL: ${messageOf(error)}`);
}
