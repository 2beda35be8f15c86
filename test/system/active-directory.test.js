import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { searchAll } from '../../dist/membership/providers/ldap/search.js';
import { conformance, USERS } from '../membership/conformance.js';
import { DENY, PERMIT, setRules } from '../support/claim-rules.js';
import { CLAIM } from '../support/requests.js';
import { serverForFile, serverForTest } from '../support/server.js';
import { issuedBy, queryRule } from './directory-rules.js';
import { BASE, DISABLED_ACCOUNT, dnOf, startDomain } from './samba.js';

const HOST = '127.0.0.77';
const [DISTRIBUTION_LIST, DOMAIN_LOCAL, UNIVERSAL] = ['2', '-2147483644', '-2147483640'];
const WINDOWS = 'http://schemas.microsoft.com/ws/2008/06/identity/claims';
const PASSWORD = 'Some-password-1';
const EVERYONES_ROLES = ['Domain Users', 'Users'];
let domain, admin, addUser, addGroup, provider;

const sts = serverForFile(async () => {
  // Neither the DNS name nor the provider's gives this name away.
  domain = await startDomain({ host: HOST, netbiosName: 'HEAD' });
  ({ admin, addUser, addGroup, provider } = domain);
  for (const user of USERS) await addUser(user);
  await admin.add(dnOf('R&D'), { objectClass: 'group', member: [dnOf('carol')] });
  await admin.add(dnOf('staff'), { objectClass: 'group', member: [dnOf('R&D'), dnOf(USERS[3].name)] });
  await addUser({ name: 'reader', password: PASSWORD });
  await admin.add(`OU=Apps,${BASE}`, { objectClass: 'organizationalUnit' });
  const others = {
    direct: { nestedGroups: false },
    apps: { groupBaseDn: `OU=Apps,${BASE}`, roleAttribute: 'description' },
    filtered: { groupFilter: '(&(cn=g-*)(member={dn}))' },
    catalog: { urls: [`ldaps://${HOST}:3269`] },
    patient: { timeout: '1m' },
    reader: { bindDn: 'reader@corp.example', bindPassword: PASSWORD },
    blind: { bindDn: 'reader@corp.example', bindPassword: PASSWORD, nestedGroups: false },
    mapped: { claims: { [`${WINDOWS}/windowsaccountname`]: 'sAMAccountName' } },
    // One domain keeps its account names unique, so another attribute stands in for those of a forest.
    forest: {
      nameAttribute: 'employeeID',
      userFilter: '(&(objectClass=user)(|(employeeID={name})(userPrincipalName={name})(mail={name})))',
    },
  };
  const providers = [
    provider,
    ...Object.entries(others).map(([name, changes]) => ({
      ...provider,
      name,
      domains: [],
      ...changes,
    })),
  ];
  return { settings: { providers } };
});
afterAll(() => domain?.stop());

conformance(
  sts,
  'corp\\',
  {
    setPassword: (name, password) => domain.setPassword(name, password),
    disable: (name) => domain.replace(dnOf(name), 'userAccountControl', DISABLED_ACCOUNT),
  },
  EVERYONES_ROLES,
);

test('the account name, with or without the domain, and the principal name are one user', async () => {
  const password = 'Frank-password-1';
  await addUser({ name: 'fm', password, attributes: { userPrincipalName: 'frank.miller@corp.example' } });
  for (const user of ['fm', 'CORP\\fm', 'fm@corp.example', 'Frank.Miller@corp.example']) {
    expect([user, (await sts.ask({ user, password })).textOf('NameID')]).toEqual([user, 'corp\\fm']);
  }
});

test.each([
  ['has expired', { accountExpires: '132000000000000000' }, 'The account has expired in the directory.'],
  [
    'must change its password',
    { pwdLastSet: '0' },
    'The password must be changed before the user can log in.',
  ],
])('an account that %s is refused', async (name, attributes, detail) => {
  const user = name.slice(0, 11);
  await addUser({ name: user, password: 'Some-password-1' });
  expect((await sts.ask({ user, password: 'Some-password-1' })).outcome).toBe('ok');
  for (const [type, value] of Object.entries(attributes)) await domain.replace(dnOf(user), type, value);
  expect(sts.logOf(await sts.ask({ user, password: 'Some-password-1' }))).toMatchObject({
    code: 'wrong_credentials',
    detail,
  });
});

test('the log says why a bind failed, and the caller is told no more than for a wrong password', async () => {
  const reasons = {
    plain: [{}, 'The password is wrong.'],
    nights: [{ logonHours: Buffer.alloc(21) }, 'The account may not log in at this time of day.'],
    newcomer: [{ pwdLastSet: '0' }, 'The password must be changed before the user can log in.'],
    guessed: [{}, 'The account is locked in the directory.'],
  };
  for (const [name, [attributes]] of Object.entries(reasons))
    await addUser({ name, password: PASSWORD, attributes });
  await domain.replace(BASE, 'lockoutThreshold', '2');
  for (const password of ['one', 'two']) await sts.ask({ user: 'guessed', password });
  const faults = new Set();
  for (const [user, [, detail]] of Object.entries(reasons)) {
    const reply = await sts.ask({ user, password: user === 'plain' ? 'wrong' : PASSWORD });
    expect(sts.logOf(reply)).toMatchObject({ code: 'wrong_credentials', detail });
    faults.add(`${reply.status} ${reply.textOf('Text').replace(/[\w-]*\d[\w-]*|\(.*\)/g, '')}`);
  }
  await domain.replace(BASE, 'lockoutThreshold', '0');
  expect(faults.size).toBe(1);
  const { searchEntries } = await admin.search(dnOf('plain'), { scope: 'base', attributes: ['badPwdCount'] });
  expect(searchEntries[0].badPwdCount).toBe('1');
});

describe('claim rules', () => {
  const party = { realm: 'urn:rules' };
  const issued = (rules, user = 'ruth') => issuedBy(sts, party, rules, { user, password: PASSWORD });
  const GROUP_SID = `${WINDOWS}/groupsid`;
  const ALL = 'c:[Issuer == "AD AUTHORITY"] => issue(claim = c);';

  beforeAll(async () => {
    party.apiKey = await sts.addParty(party.realm);
    const attributes = {
      sn: 'Müller',
      department: 'R*)(cn=*',
      otherTelephone: ['1', '2'],
      thumbnailPhoto: 'text',
      'mS-DS-ConsistencyGuid': Buffer.from('\ufeff0123456789abc'),
    };
    await addUser({ name: 'ruth', password: PASSWORD, email: 'ruth@mail.example', attributes });
    await addUser({
      name: 'rolf',
      password: PASSWORD,
      attributes: { sn: 'Müllerson', department: 'Research' },
    });
    await addGroup('r-team', dnOf('ruth'), { sAMAccountName: 'Team' });
    await addGroup('r-all', dnOf('r-team'), { groupType: UNIVERSAL });
    await addGroup('r-local', dnOf('r-all'), { groupType: DOMAIN_LOCAL });
    await addGroup('r-list', [dnOf('ruth'), dnOf('rolf'), dnOf('carol')], { groupType: DISTRIBUTION_LIST });
  });
  const groupSids = () => Promise.all(['Domain Users', 'r-team', 'r-all', 'r-local'].map(domain.sidOf));

  test.each(['corp', 'catalog', 'direct', 'apps', 'filtered', 'mapped'])(
    'see the Windows logon through the provider %s',
    async (name) => {
      const groups = await groupSids();
      expect(await issued(ALL, `${name}\\RUTH`)).toEqual({
        [CLAIM.name]: ['HEAD\\ruth'],
        'http://schemas.xmlsoap.org/ws/2005/05/identity/claims/upn': ['ruth@corp.example'],
        [`${WINDOWS}/windowsaccountname`]: ['HEAD\\ruth'],
        [`${WINDOWS}/primarysid`]: [await domain.sidOf('ruth')],
        [`${WINDOWS}/primarygroupsid`]: [groups[0]],
        [GROUP_SID]: [...groups, 'S-1-1-0', 'S-1-5-2', 'S-1-5-11', 'S-1-5-15', 'S-1-5-32-545'].toSorted(),
      });
    },
  );

  test('are needed for a SID to be released, and a mapped type keeps its values', async () => {
    const { claims } = await sts.validate(await sts.token({ user: 'ruth', password: PASSWORD }));
    expect(Object.keys(claims).toSorted()).toEqual([CLAIM.name, CLAIM.email, CLAIM.role].toSorted());
    expect(
      (await sts.json(['user', 'show', 'mapped\\ruth'])).claims[`${WINDOWS}/windowsaccountname`],
    ).toEqual(['ruth']);
  });

  test('deny by a nested group, and refuse a user whose groups cannot be read', async () => {
    await addUser({ name: 'veiled', password: PASSWORD });
    await domain.hideGroupsOf('veiled');
    await sts.addParty('urn:denying');
    const deny = `c:[Type == "${GROUP_SID}", Value == "${await domain.sidOf('r-local')}"] => ${DENY}`;
    await setRules(sts, 'urn:denying', '--rules', `=> ${PERMIT} ${deny}`);
    const ask = (user) => sts.ask({ user: `blind\\${user}`, password: PASSWORD, appliesTo: 'urn:denying' });
    expect([(await ask('ruth')).outcome, (await ask('rolf')).outcome]).toEqual(['access_denied', 'ok']);
    const refused = {
      code: 'claim_rule_failed',
      detail: expect.stringContaining('Windows Authorization Access Group'),
    };
    expect(sts.logOf(await ask('veiled'))).toMatchObject(refused);
    expect(await issued(ALL, 'blind\\veiled')).toMatchObject(refused);
    expect(await issued(queryRule(';tokenGroups;blind\\veiled'))).toMatchObject(refused);
    expect(await issued(`c:[Type == "${CLAIM.name}"] => issue(claim = c);`, 'blind\\veiled')).toEqual({
      [CLAIM.name]: ['HEAD\\veiled'],
    });
  });

  test.each([
    [
      ';MAIL,othertelephone,title,noSuchThing;{0}',
      ['HEAD\\Ruth'],
      { a0: ['ruth@mail.example'], a1: ['1', '2'] },
    ],
    [
      ';distinguishedName,canonicalName,2.5.4.4;{0}',
      ['Corp.Example\\ruth'],
      { a0: [dnOf('ruth')], a1: ['corp.example/Users/ruth'], a2: ['Müller'] },
    ],
    [
      ';THUMBNAILPHOTO,ms-ds-consistencyguid;{0}',
      ['catalog\\ruth'],
      { a0: ['dGV4dA=='], a1: ['77u/MDEyMzQ1Njc4OWFiYw=='] },
    ],
    [
      ';tokenGroups,tokenGroups(domainQualifiedName),tokengroups(longDomainQualifiedName);{0}',
      ['HEAD\\ruth'],
      Object.fromEntries(
        ['', 'HEAD\\', 'corp.example\\'].map((prefix, index) => [
          `a${index}`,
          ['Domain Users', 'Team', 'r-all'].map((name) => prefix + name),
        ]),
      ),
    ],
    ['sn={1};cn;{0}', ['HEAD\\any', 'Müller'], { a0: ['ruth'] }],
    ['(sn=M\\c3\\bcller*);cn;HEAD\\any', [], { a0: ['rolf', 'ruth'] }],
    ['(&(sn=Mü*)(!mail=*));cn;HEAD\\any', [], { a0: ['rolf'] }],
    [
      `(&(cn=r-*)(member:1.2.840.113556.1.4.1941:={0}));cn;HEAD\\any`,
      [dnOf('r-team')],
      { a0: ['r-all', 'r-local'] },
    ],
    ['department={0};cn;HEAD\\any', ['R*)(cn=*'], { a0: ['ruth'] }],
    ...['*', 'R*', '', 'x)(cn=*', '\\52esearch', 'x;mail;HEAD\\ruth'].map((value) => [
      'department={0};cn;HEAD\\any',
      [value],
      {},
    ]),
    ...['nobody', '*', 'ru*', '', 'x)(cn=ruth', '\\72uth'].map((name) => [';cn;{0}', [`HEAD\\${name}`], {}]),
  ])('query %s with %j', async (query, parameters, expected) => {
    const marker = '=> issue(Type = "ran", Value = "yes");';
    expect(await issued(queryRule(query, ...parameters) + marker)).toEqual({ ...expected, ran: ['yes'] });
  });

  test('get SIDs as text, and find an entry by the bytes of its GUID', async () => {
    const groups = await groupSids();
    const { a0, a1, a2, a3 } = await issued(
      queryRule(';objectsid,tokenGroups(SID),tokenGroupsGlobalAndUniversal,objectguid;HEAD\\ruth'),
    );
    expect([a0, a1, a2]).toEqual([
      [await domain.sidOf('ruth')],
      [...groups, 'S-1-5-32-545'].toSorted(),
      groups.slice(0, 3).toSorted(),
    ]);
    const escaped = Buffer.from(a3[0], 'base64').toString('hex').replace(/../g, '\\$&');
    expect(await issued(queryRule(`objectGUID=${escaped};cn;HEAD\\any`))).toEqual({ a0: ['ruth'] });
  });

  test("keep a user's own value as text in the next query", async () => {
    const rules = `${queryRule(';department;HEAD\\ruth')}
      c:[Type == "a0"] => issue(store = "Active Directory", types = ("peer"), query = "department={0};cn;HEAD\\any", param = c.Value);`;
    expect((await issued(rules)).peer).toEqual(['ruth']);
  });

  test('fail for a domain that nobody serves, and while a provider that may serve it is down', async () => {
    expect((await issued(queryRule(';mail;OTHER\\ruth'))).detail).toContain(
      'no LDAP provider serves the domain "OTHER"',
    );
    const down = { ...provider, name: 'down', domains: [], urls: [`ldaps://${HOST}:1`] };
    const server = await serverForTest({ settings: { providers: [down, provider] } });
    const own = { realm: party.realm, apiKey: await server.addParty(party.realm) };
    const ask = (account) =>
      issuedBy(server, own, queryRule(`;cn;${account}`), { user: 'corp\\ruth', password: PASSWORD });
    expect([await ask('HEAD\\ruth'), await ask('corp.example\\ruth')]).toMatchObject([
      { code: 'provider_unavailable' },
      { a0: ['ruth'] },
    ]);
  });

  // Samba gives a part only when it is asked for one, where Windows does so past 1,500 values.
  test('get the rest of an attribute that comes in ranges', async () => {
    const [list] = await searchAll(admin, BASE, { filter: '(cn=r-list)', attributes: ['member;range=0-0'] });
    expect(list.member.toSorted()).toEqual(['carol', 'rolf', 'ruth'].map(dnOf));
  });
});

const rolesOf = async (user) =>
  (await sts.validate(await sts.token({ user, password: PASSWORD }))).claims[CLAIM.role].toSorted();

describe('roles', () => {
  beforeAll(async () => {
    await addUser({ name: 'gina', password: PASSWORD });
    await addGroup('g-team', dnOf('gina'));
    await addGroup('g-department', dnOf('g-team'));
    await addGroup('g-newsletter', dnOf('gina'), { groupType: DISTRIBUTION_LIST });
    await addGroup('behind-newsletter', dnOf('g-newsletter'));
    const intranet = `CN=intranet,OU=Apps,${BASE}`;
    await admin.add(intranet, { objectClass: 'group', description: 'reader', member: dnOf('Domain Users') });
    return () => admin.del(intranet);
  });

  test.each([
    ['corp', [...EVERYONES_ROLES, 'g-department', 'g-team', 'intranet']],
    ['catalog', [...EVERYONES_ROLES, 'g-department', 'g-team', 'intranet']],
    ['direct', ['Domain Users', 'g-team']],
    ['apps', ['reader']],
    ['filtered', ['g-department', 'g-newsletter', 'g-team']],
  ])('through the provider %s are %j', async (provider, roles) => {
    expect(await rolesOf(`${provider}\\gina`)).toEqual(roles);
  });

  test('that bindDn may not read are an outage, with the right that it needs', async () => {
    await addUser({ name: 'hidden', password: PASSWORD });
    expect(await rolesOf('reader\\hidden')).toContain('Domain Users');
    await domain.hideGroupsOf('hidden');
    expect(sts.logOf(await sts.ask({ user: 'reader\\hidden', password: PASSWORD }))).toMatchObject({
      code: 'provider_unavailable',
      detail: expect.stringContaining('Windows Authorization Access Group'),
    });
  });

  test('are all there for a user in 1,500 groups', { timeout: 240_000 }, async () => {
    await addUser({ name: 'joiner', password: PASSWORD });
    for (let group = 0; group < 1500; group++) await addGroup(`many-${group}`, dnOf('joiner'));
    const { roles } = await sts.json(['user', 'show', 'patient\\joiner']);
    expect(roles.filter((role) => role.startsWith('many-'))).toHaveLength(1500);
    const party = { realm: 'urn:many' };
    await sts.addParty(party.realm);
    const rules = `${queryRule('cn=many-*;cn;patient\\any')} ${queryRule(';cn,tokenGroups;patient\\joiner').replace('a0', 'cn')}`;
    await setRules(sts, party.realm, '--rules', rules);
    const { stdout } = await sts.run(['user', 'claims', 'patient\\joiner', '--rp', party.realm]);
    expect(stdout.match(/many-\d+/g)).toHaveLength(3000);
  });
});

test('two people with one account name are named by their principal names, or refused', async () => {
  const people = {
    js1: { employeeID: 'jsmith', userPrincipalName: 'john@corp.example' },
    js2: { employeeID: 'JSmith', userPrincipalName: 'jane@corp.example' },
    js3: { employeeID: 'jsmith', mail: 'jo@mail.example' },
    solo: { employeeID: 'solo', userPrincipalName: 'only@corp.example' },
  };
  for (const [name, attributes] of Object.entries(people))
    await addUser({ name, password: PASSWORD, attributes });
  const ask = (name) => sts.ask({ user: `forest\\${name}`, password: PASSWORD });
  const replies = await Promise.all(['john', 'JANE', 'only'].map((name) => ask(`${name}@corp.example`)));
  expect(replies.map((reply) => reply.textOf('NameID'))).toEqual([
    'forest\\john@corp.example',
    'forest\\jane@corp.example',
    'forest\\solo',
  ]);
  expect(sts.logOf(await ask('jo@mail.example')).detail).toContain("is also another user's");

  await sts.must(['token', 'revoke', '--user', 'forest\\john@corp.example']);
  const [john, jane] = await Promise.all(replies.map(({ token }) => sts.validate(token)));
  expect([john.reason, jane.subject]).toEqual(['revoked', 'forest\\jane@corp.example']);
});
