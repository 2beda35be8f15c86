import { join } from 'node:path';
import type { Log } from '../base/log.js';
import type { Settings } from '../settings/schema.js';
import type { Database, Role } from './database.js';
import { migrate, schemaVersion } from './migrate.js';

export interface OpenOptions {
  readonly log?: Log;
  /** Leaves an earlier release's database as it is. A new one is still set up. */
  readonly asFound?: boolean;
}

/** Opens and migrates the database. Only the kind that is in use is loaded. */
export async function openDatabase(
  settings: Settings,
  role: Role,
  { log, asFound }: OpenOptions = {},
): Promise<Database> {
  const database = settings.databaseUrl
    ? (await import('./postgres/open.js')).openPostgres(settings.databaseUrl, role)
    : await (
        await import('./embedded/open.js')
      ).openEmbedded(join(settings.home, 'data'), role, role === 'server' ? log : undefined);
  try {
    if (!asFound || (await schemaVersion(database)) === 0) await migrate(database, log);
    return database;
  } catch (error) {
    await database.close();
    throw error;
  }
}
