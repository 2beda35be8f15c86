import { cp, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { scratchFolder } from '../support/home.js';
import { mustExecute, spawnServer } from '../support/process.js';

/** A repository of the working tree as it is now, with nothing built or installed. */
async function freshCheckout() {
  const cwd = await scratchFolder();
  const files = (await mustExecute('git', ['ls-files', '--cached', '--others', '--exclude-standard', '-z']))
    .split('\0')
    .filter(Boolean);
  await Promise.all(files.map((file) => cp(file, join(cwd, file))));
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.com'];
  for (const args of [
    ['init', '-q'],
    ['add', '.'],
    [...identity, 'commit', '-qm', 'test'],
  ])
    await mustExecute('git', args, { cwd });
  return cwd;
}

async function packed() {
  const cwd = await freshCheckout();
  await mustExecute('npm', ['ci', '--include=dev', '--prefer-offline'], { cwd });
  const folder = await scratchFolder();
  await mustExecute('npm', ['pack', '--pack-destination', folder], { cwd });
  return join(folder, `trustmint-${JSON.parse(await readFile('package.json', 'utf8')).version}.tgz`);
}

test.each([
  ['npm pack', packed],
  ['a git URL', async () => `git+file://${await freshCheckout()}`],
])('installed from %s, it issues and validates a token', { timeout: 600_000 }, async (_, source) => {
  const cwd = await scratchFolder();
  await writeFile(join(cwd, 'package.json'), '{"private": true}');
  await mustExecute('npm', ['install', '--prefer-offline', await source()], { cwd });
  const command = join(cwd, 'node_modules', '.bin', 'trustmint');
  const environment = { TRUSTMINT_HOME: await scratchFolder() };

  const server = await spawnServer({ environment }, { command: [command], flags: ['--demo'] });
  onTestFinished(() => server.stop());
  expect(server.banner.demo.verdict).toMatchObject({ valid: true, subject: 'demo' });

  // An installed package does not get our overrides, so SAML 1.1 runs on the saml package's own XML library.
  await mustExecute(command, ['rp', 'set', 'urn:trustmint:demo', '--format', 'saml11'], { env: environment });
  expect(await mustExecute(server.banner.demo.command, [], { shell: true, env: environment })).toMatch(
    /^valid +yes/,
  );
});
