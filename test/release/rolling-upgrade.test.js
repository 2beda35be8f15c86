import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, inject, test } from 'vitest';
import { runSql } from '../support/home.js';
import { PASSWORD, usernameToken } from '../support/requests.js';
import { CURRENT } from './build.js';
import { idOf, words } from './furnish.js';
import { copyOf, currentHome, releasedHome } from './homes.js';
import { cancel, openContext, partnerToken, PARTY, renew, standingOf, useContext } from './requests.js';
import { LOCKOUT_THRESHOLD } from './settings.js';
import { checkService } from './stored-checks.js';

describe.each(inject('releases'))('a node of $version beside a current one, on PostgreSQL', (release) => {
  const stored = release.stored.postgres;
  const nodes = {};
  const subject = {};
  const standing = (node, token) => standingOf(nodes[node], token, stored.apiKeys[PARTY.hr]);
  const meanwhile = [];
  let databaseUrl;

  async function callUntil(isOver) {
    const { released } = nodes;
    do {
      const { token, outcome } = await released.ask();
      const inContext = await useContext(released, await openContext(released));
      meanwhile.push({ token, outcomes: [outcome, inContext.outcome, await standing('released', token)] });
    } while (!isOver());
  }

  beforeAll(async () => {
    let folder;
    [folder, databaseUrl] = await copyOf(stored);
    subject.sts = nodes.released = await releasedHome(release, folder, databaseUrl).serve();
    subject.home = await currentHome(folder, databaseUrl);
    // So that it has planned its statements before the tables change.
    await callUntil(() => true);

    let hasStarted = false;
    const starting = subject.home.serve().then((node) => (nodes.current = node));
    const work = [starting.finally(() => (hasStarted = true)), callUntil(() => hasStarted)];
    await Promise.allSettled(work);
    await Promise.all(work);
    await callUntil(() => true);
  });
  afterAll(() => Promise.all(Object.values(nodes).map((node) => node.stop())));

  test('serves every request while the current one migrates, and its tokens from then are valid there', async () => {
    const applied = await runSql(databaseUrl, 'select name from migrations order by version');
    expect(applied.map(({ name }) => name)).toEqual(readdirSync(join(CURRENT, 'migrations')).sort());
    for (const { token, outcomes } of meanwhile)
      expect([...outcomes, await standing('current', token)]).toEqual(['ok', 'ok', 'valid', 'valid']);
  });

  describe.each([
    ['released', 'current'],
    ['current', 'released'],
  ])('what the %s node does holds on the %s one', (one, other) => {
    async function newUser(purpose) {
      await subject.home.addUser(`${purpose}-${one}`, PASSWORD);
      return `${purpose}-${one}`;
    }
    const onBoth = async (look) => [await look(one), await look(other)];

    test('a token, which can be renewed and cancelled there', async () => {
      const token = await nodes[one].token();
      expect(await standing(other, token)).toBe('valid');
      expect(await standing(one, (await renew(nodes[other], token)).token)).toBe('valid');
      await cancel(nodes[other], token);
      expect(await onBoth((node) => standing(node, token))).toEqual(['revoked', 'revoked']);
    });

    test('a used nonce, and a lock', async () => {
      const user = await newUser('guessed');
      const nonce = `<o:Nonce>${Buffer.from(user).toString('base64')}</o:Nonce>`;
      const credential = usernameToken('alice', PASSWORD, nonce);
      expect(await onBoth(async (node) => (await nodes[node].ask({ credential })).outcome)).toEqual([
        'ok',
        'replayed',
      ]);
      for (let guess = 0; guess < LOCKOUT_THRESHOLD; guess++)
        await nodes[one].ask({ user, password: `guess ${guess}` });
      expect((await nodes[other].ask({ user })).outcome).toBe('locked_out');
    });

    test('a token, until the current "token revoke" ends it', async () => {
      const token = await nodes[one].token();
      expect(await onBoth((node) => standing(node, token))).toEqual(['valid', 'valid']);
      await subject.home.must(['token', 'revoke', idOf(token)]);
      expect(await onBoth((node) => standing(node, token))).toEqual(['revoked', 'revoked']);
    });

    async function expectEnded(request, end, tokenAfter = 'revoked') {
      const [token, context] = [await nodes[one].token(request), await openContext(nodes[one], request)];
      const look = async (node) =>
        `${await standing(node, token)}, ${(await useContext(nodes[node], context)).outcome}`;
      expect(await onBoth(look)).toEqual(['valid, ok', 'valid, ok']);
      await end();
      expect(await onBoth(look)).toEqual(Array(2).fill(`${tokenAfter}, unknown_context`));
    }

    test.each([
      ['token revoke --user', 'revoked'],
      ['user disable', 'revoked'],
      ['user remove', 'revoked'],
      ['user passwd --password-stdin', 'valid'],
    ])('a context, until the current "%s", after which a token is %s', async (command, tokenAfter) => {
      const args = command.split(' ');
      const user = await newUser(args[1]);
      await expectEnded({ user }, () => subject.home.must([...args, user], { input: 'another' }), tokenAfter);
    });

    test('a token and a context of a partner, until the current "issuer remove"', async () => {
      const { partner } = stored.identities;
      const issuer = `urn:example:${one}`;
      await subject.home.must(words`issuer add ${one} --issuer ${issuer} --cert ${partner.file}`);
      const credential = partnerToken(partner, issuer);
      await expectEnded({ credential }, () => subject.home.must(words`issuer remove ${one}`));
    });
  });

  describe('the released node, under the current commands', () => checkService(stored, subject));
});
