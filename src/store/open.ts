import { join } from 'node:path';
import type { Settings } from '../settings/schema.js';
import type { Database } from './database.js';
import type { Role } from './embedded/ownership.js';
import { migrate } from './migrate.js';

/** Opens and migrates the database. Only the kind that is in use is loaded. */
export async function openDatabase(settings: Settings, role: Role): Promise<Database> {
  const database = settings.databaseUrl
    ? (await import('./postgres.js')).openPostgres(settings.databaseUrl)
    : await (await import('./embedded/open.js')).openEmbedded(join(settings.home, 'data'), role);
  try {
    await migrate(database);
    return database;
  } catch (error) {
    await database.close();
    throw error;
  }
}
