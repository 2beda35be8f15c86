import { join } from 'node:path';
import type { Log } from '../base/log.js';
import type { Settings } from '../settings/schema.js';
import type { Database, Role } from './database.js';
import { migrate } from './migrate.js';

/** Opens and migrates the database. Only the kind that is in use is loaded. */
export async function openDatabase(settings: Settings, role: Role, log?: Log): Promise<Database> {
  const database = settings.databaseUrl
    ? (await import('./postgres/open.js')).openPostgres(settings.databaseUrl, role)
    : await (
        await import('./embedded/open.js')
      ).openEmbedded(join(settings.home, 'data'), role, role === 'server' ? log : undefined);
  try {
    await migrate(database);
    return database;
  } catch (error) {
    await database.close();
    throw error;
  }
}
