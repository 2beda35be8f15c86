// The platform is passed in; the sockets, links and files are Linux's.
import { mkdir, readdir, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../support/home.js';
import { mustExecute } from '../../support/process.js';
import { machine } from './machine.js';

const LONG_HOME = `Library/Application Support/${'trüstmint'.repeat(12)}`;

test.each([
  ['a short', ''],
  ['a long', 'zyxvpxvq6csfxvn_n0000000000000'.repeat(4)],
])('a home that is too long for a socket works with %s temporary folder behind a link', async (_, name) => {
  const [real, parent] = [await scratchFolder(), await scratchFolder()];
  await symlink(real, join(parent, 'var'));
  const TMPDIR = join(parent, 'var', name, '/');
  await mkdir(TMPDIR, { recursive: true });
  const mac = await machine('darwin', { homeName: LONG_HOME, env: { TMPDIR } });
  const sockets = () => readdir(join(mac.home, 'data', 'run'));

  const killed = await mac.serve([]);
  expect(await sockets()).toHaveLength(2);
  await killed.stop('SIGKILL');
  const server = await mac.serve(['--demo']);
  expect(await mustExecute(server.banner.demo.command, [], { shell: true, env: mac.environment })).toMatch(
    /^valid +yes/,
  );
  expect((await mac.run(['serve', '--port', '0'])).stderr).toContain('Another Trustmint server');
  expect(await server.stop()).toBe(0);
  expect([await sockets(), await readdir(TMPDIR)]).toEqual([[], []]);
});

test('a home on a disk with no hard links gets its keys', async () => {
  const mac = await machine('darwin', { env: { PRETEND_FAULT: 'no hard links' } });
  expect((await mac.serve(['--demo'])).banner.demo.verdict.valid).toBe(true);
});
