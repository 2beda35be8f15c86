import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Attribute, Change, Client } from 'ldapts';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { conformance, USERS } from '../membership/conformance.js';
import { scratchFolder } from '../support/home.js';
import { mustExecute } from '../support/process.js';
import { CLAIM } from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { writeTlsFiles } from '../support/tls-files.js';
import { startDaemon } from './daemon.js';

// Samba's ports are fixed, so it gets a loopback address of its own. It needs root.
const HOST = '127.0.0.77';
const BASE = 'DC=corp,DC=example';
const ADMIN = { bindDn: 'Administrator@corp.example', bindPassword: 'Admin-password-1' };
const [NORMAL_ACCOUNT, DISABLED_ACCOUNT] = ['512', '514'];
const dnOf = (name) => `CN=${name},CN=Users,${BASE}`;
const unicodePwd = (password) =>
  new Attribute({ type: 'unicodePwd', values: [Buffer.from(`"${password}"`, 'utf16le')] });
const DISTRIBUTION_LIST = '2';
const PASSWORD = 'Some-password-1';
const EVERYONES_ROLES = ['Domain Users', 'Users'];
let admin, folder, stop;

async function startDomainController() {
  folder = await scratchFolder();
  const tls = await writeTlsFiles(folder, [HOST]);
  const options = {
    interfaces: `${HOST}/8`,
    'bind interfaces only': 'yes',
    'server services': 'ldap',
    'tls cafile': tls.ca,
    'tls certfile': tls.cert,
    'tls keyfile': tls.key,
    'vfs objects': 'dfs_samba4 acl_xattr xattr_tdb',
    'pid directory': folder,
    'ncalrpc dir': join(folder, 'ncalrpc'),
    'log file': join(folder, 'log'),
    // By default the old password goes on working for an hour, as in Windows.
    'old password allowed period': '0',
  };
  await mustExecute('samba-tool', [
    ...[
      'domain',
      'provision',
      '--configfile=/dev/null',
      `--targetdir=${folder}`,
      '--realm=CORP.EXAMPLE',
      '--domain=CORP',
      '--server-role=dc',
    ],
    ...['--dns-backend=NONE', '--host-name=dc', `--host-ip=${HOST}`, `--adminpass=${ADMIN.bindPassword}`],
    ...Object.entries(options).map(([name, value]) => `--option=${name}=${value}`),
  ]);
  const settings = Object.entries(options).map(([name, value]) => `--option=${name}=${value}`);
  stop = await startDaemon(
    '/usr/sbin/samba',
    ['--interactive', '--model=single', `--configfile=${folder}/etc/smb.conf`, ...settings],
    HOST,
    636,
  );
  admin = new Client({ url: `ldaps://${HOST}`, tlsOptions: { ca: readFileSync(tls.ca) } });
  await admin.bind(ADMIN.bindDn, ADMIN.bindPassword);
  return tls.ca;
}

function addUser({ name, password, email, disabled, ...others }) {
  const values = {
    objectClass: 'user',
    sAMAccountName: name,
    userAccountControl: disabled ? DISABLED_ACCOUNT : NORMAL_ACCOUNT,
    mail: email,
    ...others.attributes,
  };
  const attributes = Object.entries(values)
    .filter(([, value]) => value)
    .map(([type, value]) => new Attribute({ type, values: [value] }));
  return admin.add(dnOf(name), [...attributes, unicodePwd(password)]);
}

const replace = (name, modification) =>
  admin.modify(dnOf(name), new Change({ operation: 'replace', modification }));

const sts = serverForFile(async () => {
  const caFile = await startDomainController();
  for (const user of USERS) await addUser(user);
  await admin.add(dnOf('R&D'), { objectClass: 'group', member: [dnOf('carol')] });
  await admin.add(dnOf('staff'), { objectClass: 'group', member: [dnOf('R&D'), dnOf(USERS[3].name)] });
  const provider = {
    type: 'ldap',
    preset: 'active-directory',
    name: 'corp',
    domains: ['corp.example'],
    urls: [`ldaps://${HOST}`],
    caFile,
    baseDn: BASE,
  };
  await addUser({ name: 'reader', password: PASSWORD });
  const others = {
    direct: { nestedGroups: false },
    apps: { groupBaseDn: `OU=Apps,${BASE}`, roleAttribute: 'description' },
    filtered: { groupFilter: '(&(cn=g-*)(member={dn}))' },
    catalog: { urls: [`ldaps://${HOST}:3269`] },
    patient: { timeout: '1m' },
    reader: { bindDn: 'reader@corp.example', bindPassword: PASSWORD },
    // One domain keeps its account names unique, so another attribute stands in for those of a forest.
    forest: {
      nameAttribute: 'employeeID',
      userFilter: '(&(objectClass=user)(|(employeeID={name})(userPrincipalName={name})(mail={name})))',
    },
  };
  const providers = [
    { ...provider, ...ADMIN },
    ...Object.entries(others).map(([name, changes]) => ({
      ...provider,
      ...ADMIN,
      name,
      domains: [],
      ...changes,
    })),
  ];
  return { settings: { providers } };
});
afterAll(async () => {
  await admin?.unbind();
  await stop?.();
});

conformance(
  sts,
  'corp\\',
  {
    setPassword: (name, password) => replace(name, unicodePwd(password)),
    disable: (name) =>
      replace(name, new Attribute({ type: 'userAccountControl', values: [DISABLED_ACCOUNT] })),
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
  ['must change its password', { pwdLastSet: '0' }, 'The password is wrong.'],
])('an account that %s is refused', async (name, attributes, detail) => {
  const user = name.slice(0, 11);
  await addUser({ name: user, password: 'Some-password-1' });
  expect((await sts.ask({ user, password: 'Some-password-1' })).outcome).toBe('ok');
  for (const [type, value] of Object.entries(attributes))
    await replace(user, new Attribute({ type, values: [value] }));
  expect(sts.logOf(await sts.ask({ user, password: 'Some-password-1' }))).toMatchObject({
    code: 'wrong_credentials',
    detail,
  });
});

const addGroup = (name, member, others) => admin.add(dnOf(name), { objectClass: 'group', member, ...others });
const rolesOf = async (user) =>
  (await sts.validate(await sts.token({ user, password: PASSWORD }))).claims[CLAIM.role].toSorted();

describe('roles', () => {
  beforeAll(async () => {
    await addUser({ name: 'gina', password: PASSWORD });
    await addGroup('g-team', dnOf('gina'));
    await addGroup('g-department', dnOf('g-team'));
    await addGroup('g-newsletter', dnOf('gina'), { groupType: DISTRIBUTION_LIST });
    await addGroup('behind-newsletter', dnOf('g-newsletter'));
    await admin.add(`OU=Apps,${BASE}`, { objectClass: 'organizationalUnit' });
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
    const tokenGroups = 'b7c69e6d-2cc7-11d2-854e-00a0c983f608';
    await mustExecute('samba-tool', [
      ...[
        'dsacl',
        'set',
        `--URL=${join(folder, 'private', 'sam.ldb')}`,
        `--configfile=${folder}/etc/smb.conf`,
      ],
      ...[`--objectdn=${dnOf('hidden')}`, `--sddl=(OD;;RP;${tokenGroups};;AU)`],
    ]);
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
