import { createHash } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeEach, describe, expect, test } from 'vitest';
import { query } from '../support/database.js';
import { scratchFolder } from '../support/home.js';
import { MINUTE, PASSWORD } from '../support/requests.js';
import { serverForFile } from '../support/server.js';

// Every name that begins with "corp" or "both" is a user, who also answers to "NAME.alias".
const MODULE = `export default {
  async findUser(typed) {
    if (globalThis.corpIsDown === 'findUser') throw new Error('down');
    const name = typed.toLowerCase().replace(/\\.alias$/, '');
    return /^(corp|both)[\\w-]*$/.test(name) ? { id: name, name } : undefined;
  },
  async checkPassword({ name }, password) {
    if (globalThis.corpIsDown) throw new Error('down');
    if (password === 'of corp') return true;
    if (name.includes('throws')) throw new Error('no');
    return name.includes('hangs') ? new Promise(() => {}) : false;
  },
};`;

const sts = serverForFile(async () => {
  const file = join(await scratchFolder(), 'corp.mjs');
  await writeFile(file, MODULE);
  const providers = [
    { type: 'database' },
    { type: 'module', name: 'corp', domains: ['corp.example'], file, timeout: '500ms' },
  ];
  return {
    settings: { providers, trustedProxies: ['127.0.0.1'], lockout: { threshold: 3, addressThreshold: 3 } },
  };
});
beforeEach(() => {
  sts.stopClock();
  return () => delete globalThis.corpIsDown;
});

let hosts = 0;
const newAddress = () => `2001:db8:${++hosts}::1`;
const login = async (user, password, from = newAddress()) =>
  (await sts.ask({ user, password }, { headers: { 'x-forwarded-for': from } })).outcome;
const guesses = (user, count = 3, from) =>
  Promise.all(Array.from({ length: count }, (_, index) => login(user, `guess ${index}`, from)));

describe('with two providers', () => {
  test('no run of failures tells whether or where a user exists', async () => {
    const spellings = ['X', 'local\\X', 'CORP\\X', 'X@corp.example', 'X.alias', 'other\\X', 'X@other', 'X.y'];
    const step = fc.record({
      spelling: fc.oneof(fc.constantFrom(...spellings.slice(0, 4)), fc.constantFrom(...spellings)),
      password: fc.constantFrom('a', 'b', 'c', 'd'),
      address: fc.nat(1),
    });
    const runs = fc.sample(fc.array(step, { minLength: 16, maxLength: 16 }), { seed: 7, numRuns: 3 });
    const worlds = [];
    for (const run of runs.keys()) {
      for (const where of ['none', 'local', 'corp', 'both']) {
        const [name, addresses] = [`${where}-${run}`, [newAddress(), newAddress()]];
        const isLocal = ['local', 'both'].includes(where);
        if (isLocal) await sts.addUser(name, PASSWORD);
        // The first address is one that the user has logged in from.
        if (where !== 'none')
          expect(await login(name, isLocal ? PASSWORD : 'of corp', addresses[0])).toBe('ok');
        worlds.push({ run, where, name, addresses, outcomes: [] });
      }
    }
    for (let index = 0; index < 16; index++) {
      sts.advance(index === 11 ? 16 * MINUTE : 4000);
      await Promise.all(
        worlds.map(async ({ run, name, addresses, outcomes }) => {
          const { spelling, password, address } = runs[run][index];
          outcomes.push(await login(spelling.replace('X', name), password, addresses[address]));
        }),
      );
    }
    for (const { run, where, outcomes } of worlds)
      expect([run, where, outcomes]).toEqual([run, where, worlds[4 * run].outcomes]);
    expect(new Set(worlds.flatMap(({ outcomes }) => outcomes))).toEqual(
      new Set(['wrong_credentials', 'locked_out', 'address_throttled']),
    );
  });

  test("a user's successes do not clear the guesses against a namesake, whose lock does not bar them", async () => {
    await sts.addUser('both', PASSWORD);
    for (const guess of ['a', 'b', 'c']) {
      await login('local\\both', guess);
      expect(await login('corp\\both', 'of corp')).toBe('ok');
    }
    expect(await login('local\\both', PASSWORD)).toBe('locked_out');
    expect((await sts.json(['user', 'show', 'corp\\both'])).lockedFrom).toEqual([]);
  });

  test('another name of a user gives no more guesses, and the log has the cause', async () => {
    await guesses('corp-aliased');
    const reply = await sts.ask({ user: 'corp-aliased.alias', password: 'of corp' });
    expect(sts.logOf(reply)).toMatchObject({
      code: 'wrong_credentials',
      detail: expect.stringContaining('After 3 failures'),
    });
    await sts.must(['user', 'unlock', 'corp\\corp-aliased']);
    expect([await login('corp-aliased', 'typo'), await login('corp-aliased.alias', 'of corp')]).toEqual([
      'wrong_credentials',
      'ok',
    ]);
  });

  test("the owner's typing errors do not add up from one login to the next", async () => {
    const home = newAddress();
    for (let day = 0; day < 3; day++) {
      expect(await guesses('corp-typist', 2, home)).toEqual(['wrong_credentials', 'wrong_credentials']);
      expect(await login('corp-typist', 'of corp', home)).toBe('ok');
    }
  });

  test('a removed user leaves no lock behind', async () => {
    await sts.addUser('leaver', PASSWORD);
    await guesses('leaver');
    await sts.must(['user', 'remove', 'leaver']);
    expect(await login('leaver', 'typo')).toBe('wrong_credentials');
  });

  test('counts that an earlier version stored keep their effect', async () => {
    const nobody = `nobody/${createHash('sha256').update('ghost').digest('base64')}`;
    await query(
      sts,
      `insert into lockouts (key, familiar, failures, last_failure, last_guess)
       values ('corp:corp-locked', false, 3, $2, 'AbCd+/'), ('corp:corp-close', false, 2, $2, ''), ($1, false, 3, $2, 'AbCdEf')`,
      [nobody, sts.now()],
    );
    expect([
      await login('corp-locked', 'of corp'),
      await login('ghost', 'a'),
      await login('corp-close', 'a'),
      await login('corp-close', 'of corp'),
    ]).toEqual(['locked_out', 'locked_out', 'wrong_credentials', 'locked_out']);
  });
});

describe('a provider that gives no verdict', () => {
  test.each(['corp-throws', 'corp-hangs'])('guesses at %s count', async (user) => {
    expect(new Set(await guesses(user))).toEqual(new Set(['provider_unavailable']));
    expect(await login(user, 'of corp')).toBe('locked_out');
  });

  test('guesses count against their address too', async () => {
    const from = newAddress();
    await Promise.all([1, 2, 3].map((number) => login(`corp-throws-${number}`, 'Spring2026', from)));
    expect(await login('corp-throws-4', 'Spring2026', from)).toBe('address_throttled');
  });

  test('an outage does not lock out a client that repeats its password', async () => {
    const from = newAddress();
    globalThis.corpIsDown = 'checkPassword';
    for (let attempt = 0; attempt < 5; attempt++) {
      expect(await login('corp-honest', 'of corp', from)).toBe('provider_unavailable');
      sts.advance(MINUTE);
    }
    delete globalThis.corpIsDown;
    expect(await login('corp-honest', 'of corp', from)).toBe('ok');
  });

  test('an outage before the password is looked at counts nothing', async () => {
    globalThis.corpIsDown = 'findUser';
    expect(new Set(await guesses('corp-unseen', 5))).toEqual(new Set(['provider_unavailable']));
    delete globalThis.corpIsDown;
    expect(await login('corp-unseen', 'of corp')).toBe('ok');
  });
});
