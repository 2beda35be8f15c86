import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { addDefaults } from '../../support/caller.js';
import { query, withDatabase } from '../../support/database.js';
import { execute, PROGRAM, spawnServer } from '../../support/process.js';
import { createDisk, homeOn } from '../disks.js';
import { reasonsAgainst, startLoad } from '../load.js';

const trustmint = (home, ...args) =>
  execute(process.execPath, [PROGRAM, ...args], {
    env: home.environment,
    timeout: 60_000,
    killSignal: 'SIGKILL',
  });
const SAYS_SO = {
  code: 1,
  stderr: expect.stringMatching(/^error: The database's disk is full\. .*Free some/),
};

async function serverOnSmallDisk() {
  const disk = await createDisk(96);
  const home = await homeOn(disk);
  const server = await spawnServer(home);
  onTestFinished(() => server.stop('SIGKILL'));
  const apiKey = await addDefaults(home);
  const load = startLoad(server);
  onTestFinished(() => load.stop());
  await expect.poll(() => load.tokens.length).toBeGreaterThan(20);
  const statuses = () =>
    Promise.all(['/healthz', '/readyz'].map(async (path) => (await server.send(path)).status));
  return { disk, home, server, apiKey, load, statuses };
}

test('on a full disk it refuses with the cause, and resumes when there is room, time after time', async () => {
  const { disk, home, server, apiKey, load, statuses } = await serverOnSmallDisk();
  for (let round = 0; round < 2; round++) {
    const free = await disk.fill();
    await expect.poll(statuses, { timeout: 60_000 }).toEqual([200, 503]);
    expect((await server.ask()).fault.reason).toContain("The database's disk is full.");
    expect((await server.send('/metrics')).text).toContain('trustmint_database_up 0');
    expect(await trustmint(home, 'rp', 'add', `urn:party${round}`)).toMatchObject(SAYS_SO);

    await free();
    await expect.poll(statuses).toEqual([200, 200]);
    const before = load.tokens.length;
    await expect.poll(() => load.tokens.length).toBeGreaterThan(before + 20);
    await home.must(['rp', 'add', `urn:party${round}`]);
  }
  await load.stop();
  expect([...new Set(load.failures)]).toEqual(['database_unavailable']);
  expect(await reasonsAgainst(server, load.tokens, apiKey)).toEqual([]);
  await expect
    .poll(async () => (await home.json(['token', 'list', '--limit', '100000'])).length)
    .toBe(load.tokens.length);
}, 240_000);

test('after a checkpoint that finds no room it still stops, and nothing starts until there is some', async () => {
  const { disk, home, server, apiKey, load, statuses } = await serverOnSmallDisk();
  await load.stop();
  const free = await withDatabase(home, async (database) => {
    const freeAgain = await disk.fill();
    await expect(database.script('checkpoint')).rejects.toThrow('disk is full');
    return freeAgain;
  });
  expect(await statuses()).toEqual([200, 503]);
  expect(await server.stop()).toBe(0);
  // What the server has given up.
  await disk.fill();
  for (const command of [
    ['serve', '--port', '0'],
    ['user', 'list'],
  ])
    expect(await trustmint(home, ...command)).toMatchObject(SAYS_SO);

  await free();
  const again = await spawnServer(home);
  onTestFinished(() => again.stop());
  expect(await reasonsAgainst(again, load.tokens, apiKey)).toEqual([]);
});

test('a server whose database is past saving exits, and says why', async () => {
  const { disk, server, statuses } = await serverOnSmallDisk();
  const free = await disk.fill();
  await expect.poll(statuses, { timeout: 60_000 }).toEqual([200, 503]);
  await rm(join(disk.folder, 'home/data/postgres/global/pg_control'));
  await free();
  expect(await server.exited).toBe(1);
  expect(server.logText()).toMatch(/error: The embedded database in .* is damaged.*trustmint restore/);
});

test('a backup that the full disk cuts short leaves nothing in the database', async () => {
  const { disk, home, statuses } = await serverOnSmallDisk();
  const free = await withDatabase(home, async (database) => {
    let freeAgain;
    const snapshot = database.snapshot(['tokens'], async () => {
      freeAgain = await disk.fill();
      await expect.poll(statuses, { timeout: 60_000 }).toEqual([200, 503]);
    });
    await expect(snapshot).rejects.toThrow('disk is full');
    return freeAgain;
  });
  await free();
  await expect.poll(() => query(home, 'select from pg_trigger where not tgisinternal')).toEqual([]);
});
