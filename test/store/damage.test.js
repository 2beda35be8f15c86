import { readdir, rename, rm, truncate, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { query } from '../support/database.js';
import { createHome } from '../support/home.js';
import { serve } from '../support/server.js';

const inFolder = (home, ...names) => join(home.folder, 'data', 'postgres', ...names);

async function emptyTheLog(home) {
  const segments = (await readdir(inFolder(home, 'pg_wal'))).filter((name) => name.startsWith('0'));
  for (const name of segments) await truncate(inFolder(home, 'pg_wal', name));
}

test.each([
  ['no PG_VERSION', (home) => rm(inFolder(home, 'PG_VERSION')), 'it has no PG_VERSION'],
  [
    'a spoilt control file',
    (home) => writeFile(inFolder(home, 'global', 'pg_control'), Buffer.alloc(8192, 1)),
    'incompatible',
  ],
  ['an empty log', emptyTheLog, 'checkpoint record'],
  [
    'a spoilt catalogue',
    (home) => writeFile(inFolder(home, 'base', '5', '1259'), Buffer.alloc(8192 * 16, 1)),
    'invalid page',
  ],
])(
  'an embedded database with %s is called damaged, with the symptom and the remedy',
  async (_, spoil, symptom) => {
    const home = await createHome({ embedded: true });
    await spoil(home);
    const { code, stderr } = await home.run(['serve', '--port', '0']);
    expect([code, stderr]).toEqual([
      1,
      expect.stringMatching(/^error: The embedded database in .* is damaged: .*trustmint restore/),
    ]);
    expect(stderr).toContain(symptom);
  },
);

test('the remedy works', async () => {
  const home = await createHome({ embedded: true });
  await home.must(['rp', 'add', 'urn:kept']);
  await home.must(['backup', join(home.folder, 'backup')]);
  await emptyTheLog(home);
  await rename(inFolder(home), join(home.folder, 'aside'));
  await home.must(['restore', join(home.folder, 'backup')]);
  expect(await home.json(['rp', 'list'])).toMatchObject([{ realm: 'urn:kept' }]);
});

test('a lock file that a crash has left half written is no damage', async () => {
  const home = await createHome({ embedded: true });
  await writeFile(inFolder(home, 'postmaster.pid'), '');
  expect(await home.json(['user', 'list'])).toEqual([]);
});

test('damage that only a request finds is named too, and the node is then not ready', async () => {
  const home = await createHome({ embedded: true });
  await home.addUser('alice', 'secret');
  const [{ path }] = await query(home, "select pg_relation_filepath('users') as path");
  await writeFile(inFolder(home, path), Buffer.alloc(8192, 1));
  const sts = await serve(home);
  onTestFinished(() => sts.stop());
  expect(sts.logOf(await sts.ask())).toMatchObject({
    reason: expect.stringContaining('The database is damaged.'),
    detail: expect.stringMatching(/invalid page.*trustmint restore/),
  });
  expect((await sts.send('/readyz')).status).toBe(503);
});
