// A home that belongs to a service's account, and commands that are run as root.
import { chmod, cp, mkdtemp, readdir, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { execute, mustExecute, spawnServer } from '../../support/process.js';
import { PASSWORD, REALM } from '../../support/requests.js';

const NOBODY = 65_534;
let place, asRoot, asService;

// The checkout, and Node itself, may be where that account cannot read.
beforeAll(async () => {
  place = await mkdtemp(join(tmpdir(), 'trustmint-accounts-'));
  await chmod(place, 0o755);
  await mustExecute('cp', ['-a', 'package.json', 'dist', 'migrations', 'node_modules', place]);
  await cp(process.execPath, join(place, 'node'));
  await mustExecute('chmod', ['-R', 'a+rX', place]);
  asRoot = [join(place, 'node'), join(place, 'dist/cli/bin.cjs')];
  asService = ['setpriv', `--reuid=${NOBODY}`, `--regid=${NOBODY}`, '--clear-groups', ...asRoot];
});
afterAll(() => rm(place, { recursive: true, force: true }));

async function serviceHome() {
  const folder = await mkdtemp(join(place, 'home'));
  await mustExecute('chown', [`${NOBODY}:${NOBODY}`, folder]);
  const environment = { TRUSTMINT_HOME: folder, TRUSTMINT_DATABASE_URL: '' };
  const run = ([file, ...first], ...args) =>
    execute(file, [...first, ...args], { env: environment, input: PASSWORD, cwd: place, timeout: 60_000 });
  return { folder, environment, run };
}

test('whatever root does there, with or without a server, the service starts again', async () => {
  const home = await serviceHome();
  const sudo = async (...args) => expect(await home.run(asRoot, ...args)).toMatchObject({ code: 0 });
  await sudo('user', 'add', 'alice', '--password-stdin');
  let server = await spawnServer(home, { command: asService });
  onTestFinished(() => server.stop());
  await sudo('rp', 'add', REALM);
  await sudo('keys', 'rotate-master');
  await sudo('backup', join(home.folder, 'backup'));
  await server.stop();
  await sudo('keys', 'rotate', '--now');
  await (await spawnServer(home, { command: asRoot })).stop('SIGKILL');

  const names = await readdir(home.folder, { recursive: true });
  const owners = await Promise.all(names.map(async (name) => (await stat(join(home.folder, name))).uid));
  // A file that the operator named stays theirs.
  expect(names.filter((_, index) => owners[index] !== NOBODY)).toEqual(['backup']);
  server = await spawnServer(home, { command: asService });
  expect((await server.ask()).outcome).toBe('ok');
});

test.each(['data/postgres/global/pg_filenode.map', 'data/postgres', 'data/run', 'data'])(
  "if %s is root's, the start names it and the remedy, which works",
  async (name) => {
    const home = await serviceHome();
    await home.run(asService, 'init');
    await mustExecute('chown', ['0:0', join(home.folder, name)]);
    const { code, stderr } = await home.run(asService, 'serve', '--port', '0');
    expect([code, stderr]).toEqual([
      1,
      expect.stringContaining(`${join(home.folder, name)} belongs to root`),
    ]);
    await mustExecute('sh', ['-c', /"sudo (chown [^"]+)"/.exec(stderr)[1]]);
    expect((await home.run(asService, 'user', 'list')).code).toBe(0);
  },
);
