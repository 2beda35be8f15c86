import { existsSync, readdirSync, statSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { PGlite } from '@electric-sql/pglite';
import { syncToDisk } from '../../base/files.js';
import { messageOf, OperatorError } from '../../base/operator-error.js';
import { SECOND } from '../../base/time.js';
import { SESSION_SETUP, type Sql } from '../database.js';
import { oneSessionDatabase, type OneSession } from './one-session.js';
import { preparedQueries } from './prepared.js';

/** Opens the folder with PGlite. The caller must own it: see ownership.ts. */
export async function openEngine(folder: string): Promise<OneSession> {
  let flushedUpTo = existsSync(folder) ? Date.now() : 0;
  if (flushedUpTo === 0) await createFolder(folder);
  const engine = await PGlite.create(folder).catch((error: unknown) => {
    throw new OperatorError(`Cannot open the embedded database in ${folder}: ${messageOf(error)}`);
  });
  await engine.exec(SESSION_SETUP);

  let commits = 0;
  const sql: Sql = {
    query: preparedQueries(engine),
    async script(text) {
      await engine.exec(text);
      if (text === 'commit') commits++;
    },
  };

  // PGlite never calls fsync, whatever its settings say.
  async function flush(): Promise<void> {
    const started = Date.now();
    const changed = changedSince(folder, flushedUpTo - 2 * SECOND);
    for (const path of [...changed, folder, dirname(folder)]) await syncToDisk(path);
    flushedUpTo = started;
  }

  return {
    ...oneSessionDatabase(sql, { flush, close: () => engine.close().then(flush) }),
    commitCount: () => commits,
  };
}

/** A thousand files take a third of the time this way that they take through the thread pool. */
function changedSince(folder: string, time: number): string[] {
  return readdirSync(folder).flatMap((name) => {
    const path = join(folder, name);
    const found = statSync(path);
    return [
      ...(found.isDirectory() ? changedSince(path, time) : []),
      ...(found.mtimeMs >= time ? [path] : []),
    ];
  });
}

/** Made aside and then renamed, so that a crash cannot leave half a database under the real name. */
async function createFolder(folder: string): Promise<void> {
  const draft = `${folder}.new`;
  await rm(draft, { recursive: true, force: true });
  await (await PGlite.create(draft)).close();
  await rename(draft, folder);
}
