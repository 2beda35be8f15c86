import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { watch } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as pause } from 'node:timers/promises';
import { expect, inject, onTestFinished, test } from 'vitest';
import { addDefaults } from '../../support/caller.js';
import { withDatabase } from '../../support/database.js';
import { createHome, createPostgresDatabase } from '../../support/home.js';
import { execute, PROGRAM, spawnServer } from '../../support/process.js';
import { PASSWORD } from '../../support/requests.js';
import { reasonsAgainst, startLoad } from '../load.js';

const trustmint = (home, ...args) => execute(process.execPath, [PROGRAM, ...args], { env: home.environment });

test(
  'killed 20 times during writes, it opens each time with all that was acknowledged',
  { timeout: 600_000 },
  async () => {
    const home = await createHome({ embedded: true, settings: { upkeepInterval: '200ms' } });
    let server = await spawnServer(home);
    onTestFinished(() => server.stop());
    const apiKey = await addDefaults(home);
    const acknowledged = { users: [], keys: [], tokens: [] };

    for (let round = 0; round < 20; round++) {
      let isAlive = true;
      const keepWriting = async (write) => {
        for (let index = 0; isAlive && index < 1000; index++)
          await write(`${round}-${index}`).catch(() => undefined);
      };
      const load = startLoad(server);
      const writers = Promise.all([
        keepWriting(async (name) => (await home.addUser(name, PASSWORD), acknowledged.users.push(name))),
        keepWriting(async () => acknowledged.keys.push((await home.json(['keys', 'rotate', '--now'])).id)),
      ]);
      const goals = [acknowledged.users, acknowledged.keys, load.tokens].map((list) => [list, list.length]);
      await expect
        .poll(() => goals.every(([list, before]) => list.length > before), { timeout: 30_000 })
        .toBe(true);
      await pause((round * 137) % 500);
      isAlive = false;
      await server.stop('SIGKILL');
      await Promise.all([load.stop(), writers]);
      acknowledged.tokens.push(...load.tokens);

      server = await spawnServer(home);
      expect((await home.json(['user', 'list'])).map(({ name }) => name)).toEqual(
        expect.arrayContaining(acknowledged.users),
      );
      expect((await home.json(['keys', 'list'])).map(({ id }) => id)).toEqual(
        expect.arrayContaining(acknowledged.keys),
      );
      expect(await reasonsAgainst(server, round === 19 ? acknowledged.tokens : load.tokens, apiKey)).toEqual(
        [],
      );
    }
    expect(await trustmint(home, 'serve', '--port', '0')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('Another Trustmint server'),
    });
  },
);

test('a backup under load moves to PostgreSQL and back: users log in, and earlier tokens validate', async () => {
  let home = await createHome({ embedded: true });
  const apiKey = await addDefaults(home);
  const env = { TRUSTMINT_MASTER_KEY: await readFile(join(home.folder, 'keys', 'master.key'), 'utf8') };
  const postgres = {
    env: { ...env, TRUSTMINT_DATABASE_URL: await createPostgresDatabase(inject('postgresUrl')) },
    embedded: false,
  };
  const tokens = [];

  for (const destination of [postgres, { env, embedded: true }, undefined]) {
    const server = await spawnServer(home);
    onTestFinished(() => server.stop());
    expect(await reasonsAgainst(server, [...tokens, await server.token()], apiKey)).toEqual([]);
    if (!destination) break;

    const load = startLoad(server);
    await expect.poll(() => load.tokens.length, { timeout: 30_000 }).toBeGreaterThan(100);
    tokens.push(...load.tokens);
    const file = join(home.folder, 'backup');
    expect((await trustmint(home, 'backup', file)).code).toBe(0);
    await load.stop();
    expect(load.failures).toEqual([]);
    home = await createHome(destination);
    expect((await trustmint(home, 'restore', file)).code).toBe(0);
  }
});

test('SIGTERM ends a start that is waiting for a command', async () => {
  const home = await createHome({ embedded: true });
  await withDatabase(home, async () => {
    const child = spawn(process.execPath, [PROGRAM, 'serve'], {
      env: { ...process.env, ...home.environment },
    });
    onTestFinished(() => child.kill('SIGKILL'));
    // Its own claim on the folder shows that it has begun to wait.
    const watcher = watch(join(home.folder, 'data', 'run'));
    await once(watcher, 'change').finally(() => watcher.close());
    child.kill('SIGTERM');
    expect(await Promise.all([text(child.stderr), once(child, 'exit')])).toEqual([
      expect.stringContaining('still waiting'),
      [1, null],
    ]);
  });
});
