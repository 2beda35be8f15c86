// OpenLDAP stands in for the global catalog of a forest, which Samba cannot build.
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { scratchFolder } from '../support/home.js';
import { freePort, mustExecute } from '../support/process.js';
import { CLAIM } from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { writeTlsFiles } from '../support/tls-files.js';
import { startDaemon } from './daemon.js';
import { issuedBy, queryRule } from './directory-rules.js';

const [ROOT, EMEA, ASIA, OTHER] = [
  'dc=corp,dc=example',
  'dc=emea,dc=corp,dc=example',
  'dc=asia,dc=corp,dc=example',
  'dc=other,dc=example',
];
const PASSWORD = 'Some-password-1';
const party = { realm: 'urn:rules' };
const TEXT = 'EQUALITY caseIgnoreMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.15';
const BYTES = 'EQUALITY octetStringMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.40';
const ATTRIBUTES = {
  sAMAccountName: TEXT,
  userPrincipalName: TEXT,
  primaryGroupID: TEXT,
  nCName: TEXT,
  nETBIOSName: TEXT,
  'msDS-PrincipalName': TEXT,
  configurationNamingContext: TEXT,
  objectSid: BYTES,
  tokenGroups: BYTES,
};
let stop;

function sid(domain, id) {
  const bytes = Buffer.from([1, 3, 0, 0, 0, 0, 0, 5, 21, 0, 0, 0, domain, 0, 0, 0, 0, 0, 0, 0]);
  bytes.writeUInt32LE(id, 16);
  return bytes;
}

function entry(dn, attributes, objectClass = 'top') {
  const lines = Object.entries({
    objectClass: [objectClass, 'anything', 'extensibleObject'],
    ...attributes,
  }).flatMap(([name, values]) =>
    [values].flat().map((value) => `${name}:: ${Buffer.from(value).toString('base64')}\n`),
  );
  return `dn: ${dn}\n${lines.join('')}\n`;
}

const user = (name, base, domain, tokenGroups) =>
  entry(`cn=${name},${base}`, {
    sAMAccountName: name,
    userPrincipalName: `${name}@${domain}.example`,
    mail: `${name}-${domain}`,
    userPassword: PASSWORD,
    objectSid: sid(domain, 1000),
    primaryGroupID: '513',
    tokenGroups,
  });

const sts = serverForFile(async () => {
  const folder = await scratchFolder();
  const tls = await writeTlsFiles(folder, ['127.0.0.1']);
  const [configuration, data, rootDse] = ['slapd.conf', 'data.ldif', 'root.ldif'].map((name) =>
    join(folder, name),
  );
  await mkdir(join(folder, 'db'));
  await writeFile(rootDse, 'dn:\nconfigurationNamingContext: cn=Configuration,dc=example\n');
  await writeFile(
    configuration,
    `
include /etc/ldap/schema/core.schema
${Object.entries(ATTRIBUTES)
  .map(([name, syntax], index) => `attributetype ( 2.999.1.${index} NAME '${name}' ${syntax} )`)
  .join('\n')}
objectclass ( 2.999.2.1 NAME 'anything' SUP top STRUCTURAL )
objectclass ( 2.999.2.2 NAME 'crossRef' SUP top AUXILIARY )
moduleload back_mdb
TLSCertificateFile ${tls.cert}
TLSCertificateKeyFile ${tls.key}
rootDSE ${rootDse}
sizelimit size.soft=1000 size.hard=1000 size.prtotal=unlimited
database mdb
maxsize 100000000
directory ${join(folder, 'db')}
suffix "dc=example"
`,
  );
  const partitions = 'cn=Partitions,cn=Configuration,dc=example';
  await writeFile(
    data,
    [
      ...['dc=example', ROOT, EMEA, 'cn=Configuration,dc=example', partitions, 'dc=plain,dc=example'].map(
        (dn) => entry(dn, {}),
      ),
      entry(ASIA, { 'msDS-PrincipalName': 'FAREAST\\' }),
      entry(OTHER, { 'msDS-PrincipalName': 'TWIN\\' }),
      entry('dc=second,dc=example', { 'msDS-PrincipalName': 'TWIN\\' }),
      entry(`cn=root,${partitions}`, { nCName: ROOT, nETBIOSName: 'HEAD' }, 'crossRef'),
      entry(`cn=emea,${partitions}`, { nCName: EMEA, nETBIOSName: 'EUROPE' }, 'crossRef'),
      entry(`cn=users,${ROOT}`, { sAMAccountName: 'Domain Users', objectSid: sid(1, 513) }),
      entry(`cn=users,${EMEA}`, { sAMAccountName: 'Domain Users', objectSid: sid(2, 513) }),
      entry(`cn=all,${ROOT}`, { sAMAccountName: 'All', objectSid: sid(1, 2000) }),
      user('jo', ROOT, 1, [sid(1, 513)]),
      user('jo', EMEA, 2, [sid(2, 513), sid(1, 2000)]),
      user('li', ASIA, 3, [sid(1, 2000)]),
      user('al', OTHER, 4, [sid(4, 513)]),
      user('al', 'dc=second,dc=example', 5, [sid(5, 513)]),
      user('pat', 'dc=plain,dc=example', 6, []),
      ...Array.from({ length: 5001 }, (_, index) =>
        entry(`cn=n${index},dc=plain,dc=example`, { sn: index < 1200 ? 'some' : 'more' }),
      ),
    ].join(''),
  );
  await mustExecute('/usr/sbin/slapadd', ['-q', '-f', configuration, '-l', data]);
  const port = await freePort();
  const urls = [`ldaps://127.0.0.1:${port}`];
  stop = await startDaemon(
    '/usr/sbin/slapd',
    ['-d', '0', '-f', configuration, '-h', urls[0]],
    '127.0.0.1',
    port,
  );
  const bases = {
    forest: ROOT,
    child: EMEA,
    one: OTHER,
    two: 'dc=second,dc=example',
    bare: 'dc=plain,dc=example',
  };
  const providers = Object.entries(bases).map(([name, baseDn]) => ({
    type: 'ldap',
    preset: 'active-directory',
    name,
    urls,
    caFile: tls.ca,
    baseDn,
    idAttribute: 'entryUUID',
    userFilter: '(|(sAMAccountName={name})(userPrincipalName={name}))',
    groupFilter: '(member={dn})',
  }));
  return { settings: { providers } };
});
beforeAll(async () => void (party.apiKey = await sts.addParty(party.realm)));
afterAll(() => stop?.());

const issued = (name, rules) => issuedBy(sts, party, rules, { user: name, password: PASSWORD });
const OWN_MAIL = `c:[Type == "${CLAIM.name}"] => issue(Type = "account", Value = c.Value);
  c:[Type == "account"] => issue(store = "Active Directory", types = ("mail"), query = ";mail;{0}", param = c.Value);`;

test.each([
  ['forest\\jo@1.example', 'HEAD\\jo', 'jo-1'],
  ['forest\\jo@2.example', 'EUROPE\\jo', 'jo-2'],
  ['forest\\li', 'FAREAST\\li', 'li-3'],
  ['bare\\pat', 'PLAIN\\pat', 'pat-6'],
])('%s is %s, and a query finds that very account', async (name, account, mail) => {
  expect(await issued(name, OWN_MAIL)).toEqual({ account: [account], mail: [mail] });
});

test('a filter keeps to its domain, and each group is named by its own', async () => {
  expect(await issued('bare\\pat', queryRule('sAMAccountName=jo;mail;HEAD\\any'))).toEqual({ a0: ['jo-1'] });
  expect(
    await issued('bare\\pat', queryRule(';tokenGroups(domainQualifiedName);emea.corp.example\\jo')),
  ).toEqual({
    a0: ['EUROPE\\Domain Users', 'HEAD\\All'],
  });
});

test("a filter's entries are read past the server's limit for one answer", async () => {
  expect((await issued('bare\\pat', queryRule('sn=some;cn;bare\\any'))).a0).toHaveLength(1200);
});

test.each([
  ['too many entries', 'bare\\pat', queryRule('sn=*;cn;bare\\any'), 'more than 5,000 entries'],
  [
    "another domain's group",
    'bare\\pat',
    queryRule(';tokenGroups;child\\jo'),
    'S-1-5-21-1-2000 is not found',
  ],
  ['two accounts', 'bare\\pat', queryRule(';mail;forest\\jo'), 'more than one entry'],
  ['a partial list of groups', 'forest\\li', 'c:[] => issue(claim = c);', "only some of the user's groups"],
  [
    'two domains of one name',
    'two\\al',
    OWN_MAIL,
    'means one thing to the provider "one" and another to "two"',
  ],
])('%s gives no token', async (_, name, rules, cause) => {
  expect(await issued(name, rules)).toMatchObject({
    code: 'claim_rule_failed',
    detail: expect.stringContaining(cause),
  });
});
