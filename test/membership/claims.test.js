import { beforeAll, expect, test } from 'vitest';
import { CLAIM, PASSWORD } from '../support/requests.js';
import { serverForFile } from '../support/server.js';

const sts = serverForFile();
beforeAll(() =>
  sts.addUser(
    'bob',
    PASSWORD,
    '--role',
    'HR-Read',
    '--role',
    'HR-Test',
    '--role',
    'Domain Admins',
    '--claim',
    'email=bob@x',
    '--claim',
    'urn:desk=007',
    '--claim',
    'urn:salary=1',
  ),
);

const RULES = `
- pass: urn:desk
- rename: email
  to: urn:mail
- map: role
  values: { domain admins: admin }
- map: urn:desk
  values: { 007: 1.0 }
  to: urn:floor
- filter: role
  keep: [hr-*, admin]
  drop: '*-test'
- add: urn:tenant
  value: a & b
- add: role
  value: auditor
  ifRole: Finance
`;

test('rules pass, rename, map, filter and add, and `user claims` says which made each claim', async () => {
  const apiKey = await sts.addParty('urn:ruled', '--rules', await sts.write('rules.yaml', RULES));
  const { claims } = await sts.json(['user', 'claims', 'bob', '--rp', 'urn:ruled']);

  expect(claims.map(({ type, value, origin }) => [type, value, origin])).toEqual([
    [CLAIM.name, 'bob', 'release'],
    [CLAIM.role, 'HR-Read', 'release'],
    [CLAIM.role, 'admin', 'rule 3 (map)'],
    ['urn:mail', 'bob@x', 'rule 2 (rename)'],
    ['urn:desk', '007', 'rule 1 (pass)'],
    ['urn:floor', '1.0', 'rule 4 (map)'],
    ['urn:tenant', 'a & b', 'rule 6 (add)'],
  ]);
  const issued = (await sts.validate(await sts.token({ user: 'bob', appliesTo: 'urn:ruled' }), apiKey))
    .claims;
  expect(
    Object.entries(issued).flatMap(([type, values]) => values.map((value) => ({ type, value }))),
  ).toEqual(claims.map(({ type, value }) => ({ type, value })));
});

test.each([
  ['pass: email', /must hold a list of rules/],
  ['- copy: email', /Rule 1 .* must have one of pass, rename/],
  ['- pass: name\n- rename: email', /Rule 2 .*: to is missing/],
  ['- filter: role\n  kep: a', /kep is not known. Did you mean keep/],
  ['- filter: role', /keep is missing/],
  ['- filter: roles\n  drop: admin', /filter is "roles". It must be a URI or an exact short name/],
  ['- map: role.\n  values: { a: b }', /map is "role."/],
  ['- add: http://schemas.xmlsoap.org/ws/2009/09/identity/claims/actor\n  value: x', /delegation alone/],
])('the rules %j are refused', async (rules, message) => {
  expect(
    (await sts.run(['rp', 'add', 'urn:bad', '--rules', await sts.write('bad.yaml', rules)])).stderr,
  ).toMatch(message);
});

const nameId = async (user, appliesTo) => {
  const reply = await sts.ask({ user, appliesTo });
  return reply.token
    ? [reply.textOf('NameID'), reply.first('NameID').getAttribute('Format').split(':').at(-1)]
    : reply.outcome;
};

test('the NameID can come from a claim, which the user must then have', async () => {
  await sts.addParty('urn:by-mail', '--name-id', 'email');
  await sts.addParty('urn:by-desk', '--name-id', 'urn:desk', '--name-id-format', 'urn:example:desk');
  expect([await nameId('bob', 'urn:by-mail'), await nameId('bob', 'urn:by-desk')]).toEqual([
    ['bob@x', 'emailAddress'],
    ['007', 'desk'],
  ]);
  expect(await nameId('alice', 'urn:by-desk')).toBe('claim_unavailable');
});

test('`user claims` warns of a claim that SAML 1.1 cannot carry', async () => {
  await sts.addParty('urn:old', '--format', 'saml11', '--release', 'urn:desk');
  const { stderr } = await sts.run(['user', 'claims', 'bob', '--rp', 'urn:old']);
  expect(stderr).toContain('the claim type "urn:desk" needs a slash');
  expect((await sts.ask({ user: 'bob', appliesTo: 'urn:old' })).outcome).toBe('claim_not_expressible');
});

test('a pairwise NameID is stable, differs by party and by user, and is not inherited with a name', async () => {
  for (const realm of ['urn:p1', 'urn:p2'])
    await sts.addParty(realm, '--name-id', 'pairwise', '--release', 'role');
  await sts.addUser('temp', PASSWORD);
  const first = await nameId('temp', 'urn:p1');
  expect([first[1], await nameId('TEMP', 'urn:p1')]).toEqual(['persistent', first]);
  expect(await sts.token({ user: 'temp', appliesTo: 'urn:p1' })).not.toContain('>temp<');

  const others = [await nameId('temp', 'urn:p2'), await nameId('bob', 'urn:p1')];
  await sts.must(['user', 'remove', 'temp']);
  await sts.addUser('temp', PASSWORD);
  expect(new Set([first, ...others, await nameId('temp', 'urn:p1')].map(([value]) => value)).size).toBe(4);
});

test("a reply past WCF's 64 KiB is warned of, and has every claim", async () => {
  const roles = Array.from({ length: 1000 }, (_, index) => `CN=Group ${index},OU=Groups,DC=corp,DC=example`);
  await sts.addUser('joiner', PASSWORD, ...roles.flatMap((role) => ['--role', role]));
  const reply = await sts.ask({ user: 'joiner' });

  expect((await sts.validate(reply.token)).claims[CLAIM.role]).toEqual(roles);
  expect(sts.logOf(reply)).toMatchObject({
    level: 'warn',
    bytes: reply.text.length,
    msg: expect.stringContaining('maxReceivedMessageSize'),
  });
  const { stdout, stderr } = await sts.run([
    'user',
    'claims',
    'joiner',
    '--rp',
    reply.textOf('Audience'),
    '--json',
  ]);
  expect(stderr).toContain('64 KiB');
  expect(JSON.parse(stdout).replyBytes / reply.text.length).toBeCloseTo(1, 1);
});
