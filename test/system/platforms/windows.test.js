// The platform is passed in, and icacls and whoami are stand-ins. PowerShell is the real one, built for Linux.
import { existsSync } from 'node:fs';
import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, describe, expect, inject, test } from 'vitest';
import { createPostgresDatabase, scratchFolder } from '../../support/home.js';
import { mustExecute } from '../../support/process.js';
import { ACCOUNT_SID, machine } from './machine.js';

const grants = (rights) => [
  '/inheritance:r',
  '/grant:r',
  ...[ACCOUNT_SID, 'S-1-5-18', 'S-1-5-32-544'].map((sid) => `*${sid}:${rights}`),
  '/q',
];
const FOLDER = grants('(OI)(CI)F');
const ADD_PARTY = ['rp', 'add', 'urn:example:hr'];

describe("the demo's command", () => {
  let powerShell;

  beforeAll(async () => {
    const folder = await scratchFolder();
    const env = { DOTNET_CLI_TELEMETRY_OPTOUT: '1', POWERSHELL_TELEMETRY_OPTOUT: '1' };
    const install = ['tool', 'install', 'PowerShell', '--version', '7.6.10', '--tool-path', folder];
    await mustExecute('dotnet', install, { env });
    powerShell = (command, { cwd, environment }) =>
      mustExecute(join(folder, 'pwsh'), ['-NoProfile', '-NonInteractive', '-Command', command], {
        cwd,
        env: { ...env, ...environment },
      });
  });

  test('is one for cmd and PowerShell, with double quotes and no "<"', async () => {
    const windows = await machine('win32', { homeName: "Zoë O'Neil & Co (x86)" });
    const { command, powerShellCommand } = (await windows.serve(['--demo'])).banner.demo;
    expect(command).toContain(`type "${windows.home}/keys/demo.password" | node `);
    expect(command.replace(/"[^"]*"/g, '')).not.toMatch(/['<&()]/);
    expect(powerShellCommand).toBeUndefined();
    expect(await powerShell(command, windows)).toMatch(/^valid +yes/);
  });

  test('has a second form where PowerShell would act on a character of the path', async () => {
    const windows = await machine('win32', { homeName: "svc$sts [it's] o’clock" });
    const { powerShellCommand } = (await windows.serve(['--demo'])).banner.demo;
    expect(await powerShell(powerShellCommand, windows)).toMatch(/^valid +yes/);
  });
});

describe('access lists', () => {
  test('are restricted before a folder or a file holds any secret, and again at each start', async () => {
    const windows = await machine('win32', { homeName: 'a & b %PATH%' });
    const [data, keys, backup] = ['data', 'keys', 'backup'].map((name) => join(windows.home, name));
    expect(await windows.run(ADD_PARTY)).toMatchObject({ code: 0 });
    expect(await windows.run(['backup', backup])).toMatchObject({ code: 0 });
    await windows.serve([]);
    expect((await windows.icaclsCalls()).slice(0, 5)).toEqual([
      { path: data, flags: FOLDER, held: [] },
      { path: keys, flags: FOLDER, held: [] },
      { path: expect.stringContaining(`${backup}.`), flags: grants('F'), held: '' },
      { path: keys, flags: FOLDER, held: ['master.key'] },
      { path: data, flags: FOLDER, held: ['postgres', 'run'] },
    ]);
  });

  test('include the keys folder of a checkout, which is there before the first start', async () => {
    const windows = await machine('win32');
    await mkdir(join(windows.home, 'keys'), { recursive: true });
    await windows.run(ADD_PARTY);
    expect(await windows.icaclsCalls()).toContainEqual({
      path: join(windows.home, 'keys'),
      flags: FOLDER,
      held: [],
    });
  });

  test.each(['icacls.exe', 'whoami.exe'])('stop a new home if there is no %s', async (name) => {
    const windows = await machine('win32');
    await rm(join(windows.environment.SystemRoot, 'System32', name));
    expect(await windows.run(ADD_PARTY)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(
        `data is to hold secrets. Its access list cannot be restricted .*${name}`,
      ),
    });
    expect(existsSync(join(windows.home, 'data'))).toBe(false);
  });

  test('that cannot be set are a warning for a home that exists, and for a backup', async () => {
    const windows = await machine('win32');
    await windows.run(ADD_PARTY);
    const env = { ICACLS_SAYS: 'Zugriff verweigert' };
    const server = await windows.serve([], env);
    await expect.poll(server.logText).toMatch(/"level":"warn".*keys.*exited with 5: Zugriff verweigert/);
    expect(await windows.run(['backup', 'sts.backup'], { env })).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(/sts.backup holds secrets.*other accounts may be able to read it/),
    });
  });
});

test('a file that a virus scanner holds for a moment is still renamed', async () => {
  const windows = await machine('win32', { env: { PRETEND_FAULT: 'virus scanner' } });
  expect((await windows.serve(['--demo'])).banner.demo.verdict.valid).toBe(true);
  expect(await windows.run(['keys', 'rotate-master'])).toMatchObject({ code: 0 });
});

test('workers are stopped by a message, which lets them finish', async () => {
  const TRUSTMINT_DATABASE_URL = await createPostgresDatabase(inject('postgresUrl'));
  const windows = await machine('win32', { env: { TRUSTMINT_DATABASE_URL } });
  const server = await windows.serve(['--workers', '2']);
  expect(await server.stop()).toBe(0);
  expect(server.logText().match(/"msg":"stopped"/g)).toHaveLength(3);
});

test.each([
  ['win32', 'argon2', /Argon2 add-on .* on win32 .*Visual C\+\+ Redistributable/],
  ['linux', 'argon2', /Argon2 add-on .*: The specified module could not be found\. .*--include=optional/],
  ['linux', 'bcrypt', /bcrypt add-on .*: The specified module could not be found\. .*npm rebuild bcrypt/],
])('on %s, an add-on for %s that cannot load stops the start', async (platform, name, advice) => {
  const { run, home } = await machine(platform, { env: { PRETEND_UNLOADABLE: name } });
  const refusal = { code: 1, stdout: '', stderr: expect.stringMatching(advice) };
  expect(await run(['serve', '--port', '0'])).toEqual(refusal);
  expect(existsSync(join(home, 'data'))).toBe(false);
  if (name === 'argon2')
    expect(await run(['user', 'add', 'alice', '--password-stdin'], { input: 'correct horse' })).toEqual(
      refusal,
    );
});
