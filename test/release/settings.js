// Between them, these two sets use every released setting; settings.test.js checks that.
import { randomBytes } from 'node:crypto';
import { copyFile } from 'node:fs/promises';
import { join } from 'node:path';
import { freePort } from '../support/process.js';
import { writeTlsFiles } from '../support/tls-files.js';

export const PUBLIC_URL = 'https://sts.example.test';
export const ISSUER = 'urn:example:sts';
export const METRICS_TOKEN = 'what-the-scraper-shows';
export const CERTIFICATE_HEADER = 'x-client-certificate';
export const LOCKOUT_THRESHOLD = 3;
export const REFERENCED_VARIABLES = { SCRAPER_TOKEN: METRICS_TOKEN };

/** A provider of each type, with every setting of its own. The SQL one has its user in the query. */
async function providersFor(release, home, { postgresUrl, hash, salt }) {
  await copyFile(join(release.folder, 'docs/examples/json-provider.mjs'), join(home.folder, 'staff.mjs'));
  await home.write('ldap.password', 'of the directory\n');
  await writeTlsFiles(home.folder, ['localhost']);
  return [
    { type: 'database', domains: ['example.test'] },
    {
      type: 'module',
      name: 'staff',
      domains: ['staff.example.test'],
      timeout: '1m',
      file: 'staff.mjs',
      options: { users: join(home.folder, 'staff.json') },
    },
    {
      type: 'sql',
      name: 'shop',
      domains: ['shop.example.test'],
      timeout: '1m',
      url: postgresUrl,
      userQuery: `select '7' as id, 'sam' as name, '${hash}' as password_hash, '${salt}' as password_salt,
        false as disabled, 'sam@shop.example.test' as mail where lower($1) = 'sam'`,
      rolesQuery: "select 'buyer' as role where $1 = '7'",
      claims: { email: 'mail' },
      hashAlgorithm: 'SHA1',
    },
    // Only read, and never asked: every name in these tests belongs to a provider above.
    {
      type: 'ldap',
      name: 'corp',
      domains: ['corp.example.test'],
      timeout: '1s',
      preset: 'active-directory',
      urls: [`ldaps://127.0.0.1:${await freePort()}`],
      caFile: 'ca.crt',
      bindDn: 'trustmint@corp.example.test',
      bindPassword: { fromFile: 'ldap.password' },
      baseDn: 'DC=corp,DC=example,DC=test',
      userFilter: '(sAMAccountName={name})',
      nameAttribute: 'sAMAccountName',
      idAttribute: 'objectGUID',
      claims: { 'urn:example:site': 'l' },
      groupBaseDn: 'OU=Groups,DC=corp,DC=example,DC=test',
      groupFilter: '(member={dn})',
      roleAttribute: 'cn',
      nestedGroups: false,
    },
  ];
}

/** All that goes with generated keys on either database. Times are long, so that nothing ends during a run. */
export async function furnishedSettings(release, home, sqlUser) {
  return {
    host: '127.0.0.1',
    port: 0,
    workers: 1,
    publicUrl: PUBLIC_URL,
    issuer: ISSUER,
    logLevel: 'warn',
    trustedProxies: ['127.0.0.0/8'],
    clockSkew: '01:00:00',
    bodyTimeout: '1m',
    maxRequests: 500,
    rememberPasswords: '10m',
    maxSession: '2d',
    allowSha1: false,
    signMetadata: true,
    statusPage: true,
    upkeepInterval: '1h',
    bareReplies: false,
    providers: await providersFor(release, home, sqlUser),
    lockout: { threshold: LOCKOUT_THRESHOLD, window: '12h30m', addressThreshold: 40 },
    tls: { clientCertificates: true, clientCertificateHeader: CERTIFICATE_HEADER },
    keys: { size: 2048, validity: '400d', staging: '7d', autoRollover: false, rolloverBefore: '20d' },
    audit: { retention: '30d', maxRefusals: 5000 },
    metrics: { token: { fromEnv: 'SCRAPER_TOKEN' }, allowFrom: ['192.0.2.0/28'] },
  };
}

/** Those that rule out the embedded database or generated keys, and the other value of each switch. */
export const otherSettings = (furnished, { databaseUrl, tls }) => ({
  ...furnished,
  workers: 2,
  databaseUrl,
  masterKey: randomBytes(32).toString('hex'),
  signMetadata: false,
  statusPage: false,
  bareReplies: true,
  tls: { ...furnished.tls, ...tls },
  metrics: { ...furnished.metrics, token: METRICS_TOKEN },
});
