import { mkdir, readdir, rename, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { query, withDatabase } from '../support/database.js';
import { createHome } from '../support/home.js';
import { execute, PROGRAM } from '../support/process.js';
import { serve, serverForTest } from '../support/server.js';

test('a database that is newer than the program is refused', async () => {
  const home = await createHome();
  await query(home, "insert into migrations values (999, '999-future.sql')");
  expect(await home.run(['serve'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('version 999, newer than this Trustmint'),
  });
});

test('a transaction that fails leaves nothing behind, and the server goes on', async () => {
  const sts = await serverForTest();
  const failing = (database) =>
    database.transaction(async (sql) => {
      await sql.query('delete from users');
      await sql.query('select 1 / 0');
    });
  await expect(withDatabase(sts, failing)).rejects.toThrow('division by zero');
  expect((await sts.ask()).outcome).toBe('ok');
});

test('commands that start together on a new home take turns, and agree on one key', async () => {
  const home = await createHome();
  const add = (name) => execute(process.execPath, [PROGRAM, 'rp', 'add', name], { env: home.environment });
  expect((await Promise.all(['urn:a', 'urn:b', 'urn:c'].map(add))).map(({ code }) => code)).toEqual([
    0, 0, 0,
  ]);
  expect([(await home.json(['rp', 'list'])).length, (await home.json(['keys', 'list'])).length]).toEqual([
    3, 1,
  ]);
});

describe('the embedded database', () => {
  test('refuses a second server, and is reached through a folder that only its owner can enter', async () => {
    const sts = await serverForTest({ embedded: true });
    expect(await sts.run(['serve', '--port', '0'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('Another Trustmint server'),
    });
    expect((await sts.ask()).outcome).toBe('ok');
    if (process.platform !== 'win32')
      expect((await stat(join(sts.folder, 'data', 'run'))).mode & 0o777).toBe(0o700);
  });

  test('rolls back for a command that dies in the middle of a change', async () => {
    const sts = await serverForTest({ embedded: true });
    await withDatabase(sts, async (database) => {
      await database.script('begin');
      await database.query('delete from users');
    });
    expect((await sts.ask()).outcome).toBe('ok');
  });

  test('works in a home whose path is too long for a socket', async () => {
    const home = await createHome({ embedded: true });
    const deep = join(home.folder, 'x'.repeat(120));
    await mkdir(deep);
    await rename(join(home.folder, 'data'), join(deep, 'data'));
    const server = await serve({ ...home, folder: deep }, ['--home', deep]);
    onTestFinished(() => server.stop());
    expect(await home.json(['user', 'list', '--home', deep])).toEqual([]);
    // The server's claim and, but for Windows, its socket.
    expect(await readdir(join(deep, 'data', 'run'))).toHaveLength(process.platform === 'win32' ? 1 : 2);
  });
});
