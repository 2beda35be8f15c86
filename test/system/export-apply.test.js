// Whatever the commands can store comes through export and apply unchanged.
import { readdirSync } from 'node:fs';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { PERMIT } from '../support/claim-rules.js';
import { createHome, POSTGRES_URL, runSql } from '../support/home.js';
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

test('export, apply in a new home and export again is the identity, with the same claims', async () => {
  const [first, second] = [await createHome(), await createHome({ embedded: true })];
  for (const home of [first, second]) {
    // With a server running, no command has to start the embedded database.
    const server = await serve(home);
    onTestFinished(() => server.stop());
    await home.addUser('alice', 'correct horse battery', '--role', '007', '--claim', 'email=a@example.com');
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

  let shown = '';
  for (const realm of realms) {
    const claimsIn = async (home) =>
      (await home.run(['user', 'claims', 'alice', '--rp', realm, '--json'])).stdout;
    expect(await claimsIn(second)).toBe(await claimsIn(first));
    shown += await first.must(['rp', 'show', realm]);
  }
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

test.runIf(POSTGRES_URL)(
  'a party of 0.1 gives away no hash, and applying it leaves the revision alone',
  async () => {
    const home = await createHome();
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
  },
);
