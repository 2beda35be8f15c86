import { join } from 'node:path';
import { OperatorError } from '../../base/operator-error.js';
import type { Database } from '../database.js';
import { seekAccess, type Role } from './ownership.js';
import { guestDatabase, serveGuest } from './sharing.js';

export async function openEmbedded(folder: string, role: Role): Promise<Database> {
  const access = await seekAccess(join(folder, 'run'), role);
  if (access.kind === 'guest') {
    if (role === 'command') return guestDatabase(access.server);
    access.server.close();
    throw new OperatorError(
      `Another Trustmint server is using the embedded database in ${folder}. Stop it, choose another --home, ` +
        'or let both share PostgreSQL through TRUSTMINT_DATABASE_URL.',
    );
  }
  try {
    const { openEngine } = await import('./engine.js');
    const database = await openEngine(join(folder, 'postgres'));
    access.onGuest((guest) => void serveGuest(guest, database).catch(() => guest.close()));
    return { ...database, close: () => database.close().finally(() => access.release()) };
  } catch (error) {
    await access.release();
    throw error;
  }
}
