// An EncryptedKey names its certificate, and Java and .NET each match that name in their own way.
import { hash, X509Certificate } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { beforeAll, expect, test } from 'vitest';
import { mustExecute } from '../support/process.js';
import { serverForFile } from '../support/server.js';
import { newIdentity } from '../support/signing.js';
import { wcfForFile } from './wcf.js';

const sts = serverForFile();
const wcf = wcfForFile();
let keyFile;
beforeAll(async () => void (keyFile = await sts.write('service.key', (await newIdentity()).key)));

/** The mask `default` lets OpenSSL choose the old string types. */
async function replyFor(subject, { serial = '0x00f1e2d3c4b5a6978877665544332211', mask = 'utf8only' } = {}) {
  const config = await sts.write('openssl.cnf', `[req]\ndistinguished_name=dn\nstring_mask=${mask}\n[dn]\n`);
  const flags = ['-config', config, '-key', keyFile, '-utf8', '-subj', subject, '-set_serial', serial];
  const pem = await mustExecute('openssl', ['req', '-x509', ...flags]);
  const { raw } = new X509Certificate(pem);
  const appliesTo = `urn:example:${hash('sha1', raw)}`;
  await sts.must(['rp', 'add', appliesTo, '--encryption-cert', await sts.write('service.crt', pem)]);
  return { ...(await sts.ask({ appliesTo })), raw };
}

test.each([
  ['/C=GB/O=Example, Ltd/CN=crm.example', 'CN=crm.example, O="Example, Ltd", C=GB'],
  ['/DC=com/DC=example/CN=Example Issuing CA 1', 'CN=Example Issuing CA 1, DC=example, DC=com'],
  [
    '/C=DE/ST=Baden-Württemberg/L=Köln/O=Müller & Söhne/CN=証明',
    'CN=証明, O=Müller & Söhne, L=Köln, ST=Baden-Württemberg, C=DE',
  ],
  ['/O=a\\+b <c>/OU=#1; x=y/CN=a', 'CN=a, OU="#1; x=y", O="a+b <c>"'],
  ['/CN=a/emailAddress=pki@example.com', 'OID.1.2.840.113549.1.9.1=pki@example.com, CN=a'],
  ['/street=1 High St/CN=a/serialNumber=07969287', 'OID.2.5.4.5=07969287, CN=a, STREET=1 High St'],
  ['/CN=negative', 'CN=negative', { serial: '-300' }],
  ['/CN=printable', 'CN=printable', { serial: '0', mask: 'default' }],
])('both match the issuer %s', async (subject, expected, options) => {
  const { raw, textOf } = await replyFor(subject, options);
  const [name, serial] = [textOf('X509IssuerName'), textOf('X509SerialNumber')];
  expect(name).toBe(expected);
  const source = fileURLToPath(new URL('java/MatchesIssuer.java', import.meta.url));
  const certificate = raw.toString('base64');
  const input = `${certificate} ${serial} ${name}\n${certificate} ${serial} CN=other\n`;
  expect(await mustExecute('java', [source], { input })).toBe('true\nfalse\n');
  const dotnet = (issuer) => wcf.run({ command: 'matchesIssuer', certificate, name: issuer, serial });
  expect([await dotnet(name), await dotnet('CN=other')]).toEqual([true, false]);
});

test.each([
  ['a quotation mark', '/CN=The "Best" CA'],
  ['a backslash', '/CN=CORP\\\\ca'],
  ['two attributes in one part', '/CN=a+OU=b'],
  ['an old string type', '/CN=証明', { mask: 'default' }],
  ['an attribute that Java compares by its encoding', '/CN=a/title=Root'],
])('an issuer with %s is named by thumbprint', async (_, subject, options) => {
  const { raw, first } = await replyFor(subject, options);
  const identifier = first('EncryptedKey').getElementsByTagNameNS('*', 'KeyIdentifier')[0];
  expect(identifier.getAttribute('ValueType')).toMatch(/#ThumbprintSHA1$/);
  expect(identifier.textContent).toBe(hash('sha1', raw, 'base64'));
});
