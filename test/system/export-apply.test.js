// Whatever the commands can store comes through export and apply unchanged.
import { readdirSync } from 'node:fs';
import fc from 'fast-check';
import { expect, inject, onTestFinished, test } from 'vitest';
import { PERMIT } from '../support/claim-rules.js';
import { createHome, createPostgresDatabase, POSTGRES_URL, runSql } from '../support/home.js';
import { keyType, PASSWORD } from '../support/requests.js';
import { serve } from '../support/server.js';
import { newIdentity } from '../support/signing.js';

const WORDS = [
  '007',
  'no',
  'none',
  'null',
  '~',
  '-',
  '1e3',
  '<<',
  '__proto__',
  '2',
  '1',
  '*',
  '#',
  ': ',
  "'",
  '\\u200b',
  '---',
  '|',
  'é',
  '😀',
  '\u200b',
  '\u202e',
  '\u0085',
  '\u2028',
  '\ufeff',
  '\u{e0041}',
];
const joined = (parts) =>
  fc.array(fc.constantFrom(...parts), { minLength: 1, maxLength: 3 }).map((each) => each.join(''));
const text = joined([...WORDS, ' ', '\t', '\n', '"', '\u00a0']).filter((each) => each.trim() !== '');
const word = joined(WORDS).filter((each) => !/[\s\p{Cc}]/u.test(each));
const type = fc.oneof(word, fc.constantFrom('role', 'email', 'urn:x'));
const yamlRule = fc.oneof(
  fc.record({ add: type, value: text }),
  fc.record({ rename: type, to: type }),
  fc.record({ filter: type, drop: fc.array(text, { maxLength: 2 }) }),
  fc.record({ map: type, values: fc.array(fc.tuple(text, text), { maxLength: 3 }) }),
);
const claimRules = fc
  .array(joined([...WORDS, ' ', '\t']), { maxLength: 3 })
  .map((values) =>
    values.map((value) => `=> issue(Type = "urn:x", \t\n\tValue = "${value}");  \n\n`).join(''),
  );
const parties = fc.record({
  realm: word,
  lifetime: fc.integer({ min: 1000, max: 2e9 }),
  role: fc.option(text),
  release: type,
  rules: fc.oneof(claimRules, fc.array(yamlRule, { maxLength: 3 }).map(JSON.stringify)),
  authorization: fc.constantFrom(null, '', `=> ${PERMIT}`),
  flag: fc.constantFrom(
    '--disable',
    '--encrypt',
    '--validate-credentials',
    '--name-id=none',
    '--signature-prefix=none',
    '--service-account=alice',
  ),
});

async function homeOnPostgres() {
  const url = await createPostgresDatabase(inject('postgresUrl') ?? POSTGRES_URL);
  return createHome({ embedded: false, env: { TRUSTMINT_DATABASE_URL: url } });
}

/** All of a reply that is the same each time. An encrypted token shows only its cipher. */
async function tokenFrom(server, realm) {
  const appliesTo = realm.replace(/[<&\u0085\u2028]/g, (each) => `&#${each.charCodeAt(0)};`);
  const { outcome, all, textOf } = await server.ask({ appliesTo, rst: keyType('Bearer') });
  return {
    outcome,
    lifetime: Date.parse(all('Expires').at(-1)?.textContent) - Date.parse(all('Created').at(-1)?.textContent),
    nameId: textOf('NameID'),
    parts: ['Audience', 'Attribute', 'EncryptionMethod'].flatMap(all).map(String),
  };
}

test('export, apply in a new home and export again is the identity, with the same tokens', async () => {
  // With a server running, no command has to start the embedded database.
  const [first, second] = [
    await serve(await homeOnPostgres()),
    await serve(await createHome({ embedded: true })),
  ];
  for (const home of [first, second]) {
    onTestFinished(() => home.stop());
    await home.addUser('alice', PASSWORD, '--role', '007', '--claim', 'email=a@example.com');
    home.advance(60 * 86_400_000);
  }
  const expired = await first.write('service.crt', (await newIdentity()).cert);
  const realms = [];
  for (const [index, party] of fc.sample(parties, { seed: 15, numRuns: 60 }).entries()) {
    realms.push(`${index}${party.realm}`);
    await first.must([
      ...[
        'rp',
        'add',
        realms.at(-1),
        party.flag,
        `--lifetime=${party.lifetime}ms`,
        `--release=${party.release}`,
      ],
      ...['--encryption-cert', expired, '--rules', await first.write('rules', party.rules)],
      ...(party.role === null ? [] : [`--require-role=${party.role}`, '--require-role=007']),
      ...(party.authorization === null
        ? []
        : ['--authorization-rules', await first.write('access', party.authorization)]),
    ]);
  }
  const file = await first.must(['export']);
  await second.must(['apply', '-'], { input: file });
  expect(await second.must(['export'])).toBe(file);
  expect(await second.json(['rp', 'list'])).toEqual(expect.arrayContaining(await first.json(['rp', 'list'])));

  let [shown, issued] = ['', 0];
  for (const realm of realms) {
    const token = await tokenFrom(first, realm);
    expect(await tokenFrom(second, realm)).toEqual(token);
    if (token.outcome === 'ok') issued++;
    shown += await first.must(['rp', 'show', realm]);
  }
  expect(issued).toBeGreaterThan(20);
  for (const input of [
    file,
    shown,
    await first.must(['export', '--json']),
    await first.must(['rp', 'list', '--json']),
  ])
    expect(await first.must(['apply', '-'], { input })).toBe('Nothing to change.\n');
});

test('a dry run creates no installation, and the real one does', async () => {
  const [home, input] = [await createHome({ bare: true, embedded: true }), 'relyingParties: [realm: urn:a]'];
  expect(await home.must(['apply', '-', '--dry-run'], { input })).toContain('1 to add');
  expect(readdirSync(home.folder)).toEqual([]);
  expect((await home.run(['apply', '-'], { input })).stderr).toContain('Created a new installation');
});

test('a party of 0.1 gives away no hash, and applying it leaves the revision alone', async () => {
  const home = await homeOnPostgres();
  const sql = (...args) => runSql(home.environment.TRUSTMINT_DATABASE_URL, ...args);
  await home.must(['init']);
  const policy = {
    delegators: ['urn:gone'],
    rules: [{ filter: 'roles', drop: ['x'] }],
    serviceAccounts: [{ subject: 'local:1', name: 'svc', passwordHash: 'SECRET' }],
  };
  await sql("insert into relying_parties values ('urn:old', 'urn:old', $1)", [policy]);
  const [input, state] = [await home.must(['export']), await sql('select revision from state')];
  expect(input).not.toContain('SECRET');
  expect(await home.must(['apply', '-', '--prune'], { input })).toBe('Nothing to change.\n');
  expect(await sql('select revision from state')).toEqual(state);
});
