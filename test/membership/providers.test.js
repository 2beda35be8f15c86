import { randomBytes, scryptSync } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { scratchFolder } from '../support/home.js';
import { PASSWORD } from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { newIdentity } from '../support/signing.js';
import { conformance, USERS } from './conformance.js';

const stored = ({ password, ...user }, salt = randomBytes(16)) => ({
  id: `id of ${user.name}`,
  ...user,
  salt: salt.toString('base64'),
  hash: scryptSync(password, salt, 32).toString('base64'),
});

describe('the database provider', () => {
  const sts = serverForFile();
  beforeAll(async () => {
    for (const { name, password, email, roles, disabled } of USERS) {
      await sts.addUser(
        name,
        password,
        ...roles.flatMap((role) => ['--role', role]),
        ...(email ? ['--claim', `email=${email}`] : []),
      );
      if (disabled) await sts.must(['user', 'disable', name]);
    }
  });
  conformance(sts, '', {
    setPassword: (name, input) => sts.must(['user', 'passwd', name, '--password-stdin'], { input }),
    disable: (name) => sts.must(['user', 'disable', name]),
  });
});

describe('the example module, before the database', () => {
  let file;
  let users = [...USERS, { name: 'twin', password: 'of the module' }].map((user) => stored(user));
  const save = (content = JSON.stringify(users)) => writeFile(file, content);
  const edit = (name, change) => (
    (users = users.map((user) => (user.name === name ? { ...user, ...change } : user))),
    save()
  );

  const sts = serverForFile(async () => {
    const folder = await scratchFolder();
    file = join(folder, 'staff.json');
    await save();
    await writeFile(
      join(folder, 'odd.mjs'),
      `export default {
        findUser: async (name) => name === 'hangs' ? new Promise(() => {}) : name === 'shapeless' ? { name } : name.startsWith('odd') ? { id: name, name, roles: name === 'odd role' ? ['\\u0001'] : [] } : null,
        async checkPassword({ name }, password) {
          if (name === 'odd throws') throw new Error('cannot check ' + password);
          return name === 'odd answer' ? 'no' : true;
        },
      };`,
    );
    await writeFile(
      join(folder, 'mail.mjs'),
      `export default {
        async findUser(typed) {
          if (typed === 'strict') throw new Error('not an address');
          const mail = typed === 'found' ? 'first@found' : typed;
          return /@(found|hidden|strict)$/.test(mail) ? { id: mail, name: mail.split('@')[1] } : undefined;
        },
        checkPassword: async () => true,
      };`,
    );
    const providers = [
      {
        type: 'module',
        name: 'staff',
        domains: ['CORP', 'corp.example'],
        file: resolve('docs/examples/json-provider.mjs'),
        options: { users: file },
      },
      { type: 'database' },
      { type: 'module', name: 'odd', file: join(folder, 'odd.mjs'), timeout: '1s' },
      { type: 'module', name: 'mail', file: join(folder, 'mail.mjs') },
    ];
    return { settings: { providers } };
  });

  conformance(sts, 'staff\\', {
    setPassword: (name, password) => edit(name, stored({ name, password })),
    disable: (name) => edit(name, { disabled: true }),
  });

  const subjectOf = async (user, password) => {
    const reply = await sts.ask({ user, password });
    return reply.textOf('NameID') ?? reply.outcome;
  };

  test('a name belongs to the first provider that knows it, unless it names another', async () => {
    await sts.addUser('twin', 'of the database');
    expect(await subjectOf('alice', PASSWORD)).toBe('alice');
    expect(await subjectOf('twin', 'of the database')).toBe('wrong_credentials');
    expect(await subjectOf('local\\twin', 'of the database')).toBe('twin');
    for (const name of ['twin', 'corp\\twin', 'Staff\\twin', 'twin@Corp.Example'])
      expect(await subjectOf(name, 'of the module')).toBe('staff\\twin');
    expect(await subjectOf('corp\\alice', PASSWORD)).toBe('wrong_credentials');
  });

  test('a user who has left the provider can still lose their tokens and their certificate', async () => {
    users.push(stored({ name: 'leaver', password: PASSWORD }));
    await save();
    const certificate = await sts.write('leaver.crt', (await newIdentity()).cert);
    await sts.must(['user', 'set', 'leaver', '--certificate', certificate]);
    const token = await sts.token({ user: 'leaver' });
    users.pop();
    await save();

    expect(await sts.json(['token', 'revoke', '--user', 'staff\\Leaver'])).toEqual({ revoked: 1 });
    expect((await sts.validate(token)).reason).toBe('revoked');
    await sts.must(['user', 'set', 'staff\\leaver', '--certificate', 'none']);
    expect((await sts.run(['user', 'set', 'alice', '--certificate', certificate])).code).toBe(0);
  });

  test('an outage is a fault of its own, and does not fall through', async () => {
    await save('{ broken');
    const reply = await sts.ask();
    const direct = await subjectOf('local\\alice', PASSWORD);
    await save();
    expect([reply.outcome, reply.textOf('Value'), direct]).toEqual([
      'provider_unavailable',
      's:Receiver',
      'alice',
    ]);
    expect(sts.logOf(reply).detail).toContain('The provider "staff" failed');
  });

  test.each([
    ['hangs', 'provider_unavailable', 'no answer in 1s'],
    ['shapeless', 'provider_unavailable', "the user's id is missing"],
    ['odd answer', 'provider_unavailable', 'true or false'],
    ['odd throws', 'provider_unavailable', 'cannot check ***'],
    ['odd role', 'claim_not_expressible', 'U+0001'],
  ])('a module that fails for %s lets nobody in', async (user, outcome, detail) => {
    const reply = await sts.ask({ user });
    expect([reply.outcome, sts.logOf(reply).detail]).toEqual([outcome, expect.stringContaining(detail)]);
  });

  test.each([
    ['a module that finds the other by it', 'first@found', 'second@found', 'mail\\found'],
    ['a module that finds nobody by it', 'first@hidden', 'second@hidden', 'mail\\hidden'],
    ['a module that throws on it', 'first@strict', 'second@strict', 'mail\\strict'],
  ])('two users do not get one name from %s', async (_, first, second, name) => {
    expect(await subjectOf(`mail\\${first}`, PASSWORD)).toBe(name);
    expect(sts.logOf(await sts.ask({ user: `mail\\${second}` }))).toMatchObject({
      code: 'wrong_credentials',
      detail: expect.stringContaining("is also another user's"),
    });
    expect(await subjectOf(`mail\\${first}`, PASSWORD)).toBe(name);
  });

  test.each([
    ['[{type: ladp}]', /providers.0.type .* is "ladp". It must be one of database, ldap, sql, module/],
    [
      '[{type: ldap, name: a, urls: [ldaps://x], baseDn: o, bindDn: cn=x}]',
      /providers.0.bindPassword .* is missing/,
    ],
    [
      '[{type: ldap, name: a, urls: [ldaps://x], baseDn: o, userFilter: (uid=x)}]',
      /must be text that holds {name}/,
    ],
    ['[{type: database, domains: [a]}, {type: module, name: a, file: x}]', /no two of which share a name/],
    ['[{type: module, name: a, file: missing.mjs}]', /Cannot load the provider "a"/],
    ['[{type: sql, name: a, url: {fromEnv: UNSET}, userQuery: $1}]', /variable UNSET, which is not set/],
  ])('the setting %s is refused', async (providers, message) => {
    expect((await sts.run(['user', 'list'], { env: { TRUSTMINT_PROVIDERS: providers } })).stderr).toMatch(
      message,
    );
  });
});
