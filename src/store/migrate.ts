import { readdir, readFile } from 'node:fs/promises';
import { OperatorError } from '../base/operator-error.js';
import type { Database } from './database.js';

const FOLDER = new URL('../../migrations/', import.meta.url);

/** Any number will do, as long as every release uses the same. */
const MIGRATION_LOCK = 7_078_836;

export async function migrate(database: Database): Promise<void> {
  const files = (await readdir(FOLDER)).filter((name) => /^\d+-.*\.sql$/.test(name)).sort();
  const applied = await database.transaction(async (sql) => {
    await sql.query('select pg_advisory_xact_lock($1)', [MIGRATION_LOCK]);
    await sql.script(
      'create table if not exists migrations (version integer primary key, name text not null)',
    );
    const [row] = await sql.query<{ version: number | null }>(
      'select max(version) as version from migrations',
    );
    const version = row?.version ?? 0;
    if (version > files.length) {
      throw new OperatorError(
        `The database is at version ${version}, newer than this Trustmint, which knows up to ${files.length}. ` +
          'Upgrade Trustmint; nothing was changed.',
      );
    }
    for (const name of files.slice(version)) {
      await sql.script(await readFile(new URL(name, FOLDER), 'utf8'));
      await sql.query('insert into migrations values ($1, $2)', [parseInt(name, 10), name]);
    }
    return files.length - version;
  });
  if (applied > 0) await database.flush();
}
