import { mkdtemp, readdir, rm, utimes } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openDatabase } from '../../src/store/open.js';

/** Creating an embedded database takes seconds, so tests copy an empty one. */
export default async function setup(project) {
  const scratch = await mkdtemp(join(tmpdir(), 'trustmint-test-'));
  await (await openDatabase({ home: join(scratch, 'template') }, 'command')).close();
  // Old files need no flush, which spares each test a thousand of them.
  for (const name of await readdir(scratch, { recursive: true })) await utimes(join(scratch, name), 1e9, 1e9);
  project.provide('scratch', scratch);
  return () => rm(scratch, { recursive: true, force: true });
}
