import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Attribute, Change, Client } from 'ldapts';
import { afterAll, expect, test } from 'vitest';
import { conformance, USERS } from '../membership/conformance.js';
import { scratchFolder } from '../support/home.js';
import { mustExecute } from '../support/process.js';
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
let admin, stop;

async function startDomainController() {
  const folder = await scratchFolder();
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
  return { settings: { providers: [{ ...provider, ...ADMIN }] } };
});
afterAll(async () => {
  await admin?.unbind();
  await stop?.();
});

conformance(sts, 'corp\\', {
  setPassword: (name, password) => replace(name, unicodePwd(password)),
  disable: (name) => replace(name, new Attribute({ type: 'userAccountControl', values: [DISABLED_ACCOUNT] })),
});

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
