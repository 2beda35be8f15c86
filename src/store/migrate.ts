import { readdir, readFile } from 'node:fs/promises';
import { OperatorError } from '../base/operator-error.js';
import type { Database, Sql } from './database.js';

const FOLDER = new URL('../../migrations/', import.meta.url);

/** Any number will do, as long as every release uses the same. */
const MIGRATION_LOCK = 7_078_836;

export async function migrate(database: Database): Promise<void> {
  if ((await database.transaction((sql) => applyMigrations(sql))) > 0) await database.flush();
}

export async function schemaVersion(sql: Sql): Promise<number> {
  const [row] = await sql.query<{ version: number | null }>('select max(version) as version from migrations');
  return row?.version ?? 0;
}

export async function requireKnownVersion(version: number, what: string): Promise<string[]> {
  const files = (await readdir(FOLDER)).filter((name) => /^\d+-.*\.sql$/.test(name)).sort();
  if (version <= files.length) return files;
  throw new OperatorError(
    `The ${what} is at version ${version}, newer than this Trustmint, which knows up to ${files.length}. ` +
      'Upgrade Trustmint; nothing was changed.',
  );
}

/** Call it inside a transaction. Returns how many it applied. */
export async function applyMigrations(sql: Sql, upTo?: number): Promise<number> {
  await sql.query('select pg_advisory_xact_lock($1)', [MIGRATION_LOCK]);
  await sql.script('create table if not exists migrations (version integer primary key, name text not null)');
  const version = await schemaVersion(sql);
  const pending = (await requireKnownVersion(version, 'database')).slice(version, upTo);
  for (const name of pending) {
    await sql.script(await readFile(new URL(name, FOLDER), 'utf8'));
    await sql.query('insert into migrations values ($1, $2)', [parseInt(name, 10), name]);
  }
  return pending.length;
}
