import { open, readdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { addDefaults } from '../../support/caller.js';
import { query } from '../../support/database.js';
import { execute, PROGRAM, spawnServer } from '../../support/process.js';
import { PASSWORD, wrapIn } from '../../support/requests.js';
import { createDisk, homeOn } from '../disks.js';
import { reasonsAgainst, startLoad } from '../load.js';

const CUTS = fc.sample(
  fc.record({
    afterTokens: fc.integer({ min: 1, max: 120 }),
    withCheckpoints: fc.boolean(),
    // The system writes files back when it likes, so some that nobody flushed do reach the disk.
    writtenBack: fc.array(fc.boolean(), { minLength: 7, maxLength: 7 }),
  }),
  {
    seed: Number(process.env.POWER_CUT_SEED ?? 1),
    numRuns: Number(process.env.POWER_CUTS ?? 30),
    unbiased: true,
  },
);

async function flush(path) {
  const file = await open(path);
  await file.sync().finally(() => file.close());
}

async function writeBackSome(folder, chosen) {
  const tables = (await readdir(folder)).filter((_, index) => chosen[index % chosen.length]);
  await Promise.allSettled(tables.map((name) => flush(join(folder, name))));
}

test(
  `after each of ${CUTS.length} power cuts under load, all that was acknowledged is there`,
  { timeout: 1_800_000 },
  async () => {
    const disk = await createDisk(256);
    const home = await homeOn(disk);
    let server = await spawnServer(home);
    onTestFinished(() => server.stop('SIGKILL'));
    const apiKey = await addDefaults(home);
    const acknowledged = { added: [], disabled: [], tokens: [], cancelled: [] };
    const [canary, canaries] = [join(disk.folder, 'canary'), []];

    for (const [round, { afterTokens, withCheckpoints, writtenBack }] of CUTS.entries()) {
      await writeFile(canary, 'flushed', { flush: true });
      let hasPower = true;
      const keepOn = async (work) => {
        for (let index = 0; hasPower && index < 1000; index++)
          await work(`${round}-${index}`).catch(() => undefined);
      };
      const load = startLoad(server);
      const [disabledBefore, cancelled] = [acknowledged.disabled.length, []];
      const writers = Promise.all([
        keepOn(async (name) => {
          await home.addUser(name, PASSWORD).then(() => acknowledged.added.push(name));
          await home.must(['user', 'disable', name]).then(() => acknowledged.disabled.push(name));
        }),
        keepOn(async () => {
          const token = await server.token();
          const { outcome } = await server.ask({ operation: 'Cancel', rst: wrapIn('CancelTarget', token) });
          if (outcome === 'ok') cancelled.push(token);
        }),
        withCheckpoints && keepOn(() => query(home, 'checkpoint')),
      ]);
      await expect
        .poll(() => load.tokens.length >= afterTokens && acknowledged.disabled.length > disabledBefore, {
          interval: 5,
        })
        .toBe(true);
      await writeBackSome(join(disk.folder, 'home/data/postgres/base/5'), writtenBack);
      await writeFile(canary, 'dropped', { flag: 'r+' });
      await disk.cutPower();
      hasPower = false;
      await server.stop('SIGKILL');
      await Promise.all([load.stop(), writers]);
      await disk.powerOn();
      canaries.push(await readFile(canary, 'utf8'));

      server = await spawnServer(home);
      const users = await home.json(['user', 'list']);
      const names = (list) => list.map(({ name }) => name);
      expect(names(users)).toEqual(expect.arrayContaining(acknowledged.added));
      expect(names(users.filter(({ disabled }) => disabled))).toEqual(
        expect.arrayContaining(acknowledged.disabled),
      );
      expect(await reasonsAgainst(server, load.tokens, apiKey)).toEqual([]);
      expect(await reasonsAgainst(server, cancelled, apiKey)).toEqual(cancelled.map(() => 'revoked'));
      acknowledged.tokens.push(...load.tokens);
      acknowledged.cancelled.push(...cancelled);
    }
    expect(await reasonsAgainst(server, acknowledged.tokens, apiKey)).toEqual([]);
    // The cuts are real: a write that was not flushed is lost, unless the system happened to write it back.
    expect(canaries.filter((text) => text === 'flushed').length).toBeGreaterThan(CUTS.length / 2);
    expect(acknowledged.cancelled.length).toBeGreaterThan(0);
    const issued = await home.json(['audit', '--event', 'issue', '--limit', '1000000']);
    expect(issued.map(({ tokenId }) => tokenId)).toEqual(
      expect.arrayContaining(acknowledged.tokens.map((token) => /ID="([^"]+)/.exec(token)[1])),
    );
  },
);

test(
  'a cut at any point of the first command, with no server, leaves a home that starts',
  { timeout: 600_000 },
  async () => {
    const disk = await createDisk(256);
    const addParty = (home) =>
      execute(process.execPath, [PROGRAM, 'rp', 'add', 'urn:first'], { env: home.environment });
    const started = performance.now();
    expect((await addParty(await homeOn(disk))).code).toBe(0);
    const duration = performance.now() - started;

    for (let tenth = 2; tenth <= 10; tenth++) {
      const home = await homeOn(disk, { TRUSTMINT_HOME: join(disk.folder, `home${tenth}`) });
      const command = addParty(home);
      await (tenth === 10 ? command : pause((duration * tenth) / 10));
      await disk.cutPower();
      const { code } = await command;
      await disk.powerOn();
      await home.must(['init']);
      const realms = (await home.json(['rp', 'list'])).map(({ realm }) => realm);
      expect(code === 0 ? [['urn:first']] : [[], ['urn:first']]).toContainEqual(realms);
    }
  },
);
