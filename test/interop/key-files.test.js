import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../support/home.js';
import { mustExecute } from '../support/process.js';
import { serverForFile } from '../support/server.js';
import { xmlsecVerifies } from './verifiers.js';
import { wcfForFile } from './wcf.js';

const sts = serverForFile();
const wcf = wcfForFile();

/** Runs a script in a new folder that holds a key and a certificate from a company's authority. */
async function prepare(
  script,
  { passphrase = 'secret', key = 'rsa:2048', authority = 'rsa:2048', signing = '' } = {},
) {
  const cwd = await scratchFolder();
  const issue = `
    openssl req -x509 -newkey ${authority} -nodes -keyout ca.key -out ca.crt -subj '/CN=Company CA' -days 9
    openssl req -x509 -newkey ${key} -nodes -keyout key.pem -out cert.pem -subj '/O=Müller/CN=STS' -utf8 -days 9 -CA ca.crt -CAkey ca.key \\
      -addext basicConstraints=CA:false ${signing}`;
  await mustExecute('bash', ['-ec', `${issue}\n${script}`], { cwd, env: { PASS: passphrase } });
  return (name) => join(cwd, name);
}

const pkcs12 = (flags = '') =>
  `openssl pkcs12 -export ${flags} -inkey key.pem -in cert.pem -certfile ca.crt -out a -passout env:PASS`;
const keytool = (type) =>
  `keytool -importkeystore -srckeystore a -srcstorepass:env PASS -destkeystore b -deststoretype ${type} -deststorepass:env PASS`;

test.each([
  ['PEM in two files, 3072 bits', '', ['cert.pem', 'key.pem'], { key: 'rsa:3072' }],
  [
    'PEM in one file, authority first, as Notepad saves it',
    'cat ca.crt key.pem cert.pem | sed "s/$/\\r/" | iconv -t UTF-16 > a',
    ['a'],
  ],
  ['encrypted PKCS#8', 'openssl pkcs8 -topk8 -in key.pem -out a -passout env:PASS', ['a', 'cert.pem']],
  [
    'old encrypted PEM',
    'openssl rsa -traditional -des3 -in key.pem -out a -passout env:PASS',
    ['a', 'cert.pem'],
  ],
  [
    'DER',
    'openssl pkcs8 -topk8 -nocrypt -in key.pem -outform der -out a; openssl x509 -in cert.pem -outform der -out b',
    ['a', 'b'],
  ],
  ['PKCS#12 with AES, 4096 bits', pkcs12(), ['a'], { key: 'rsa:4096' }],
  ['PKCS#12 with RC2 and 3DES', pkcs12('-legacy'), ['a']],
  ['PKCS#12 with AES and an accented passphrase', pkcs12(), ['a'], { passphrase: 'gehéim €' }],
  ['PKCS#12 with RC2 and an accented passphrase', pkcs12('-legacy'), ['a'], { passphrase: 'gehéim €' }],
  ['PKCS#12 in base64, as Azure Key Vault gives it', `${pkcs12()}; base64 a > b`, ['b']],
  [
    'a key beside a PKCS#7 chain',
    'openssl crl2pkcs7 -nocrl -certfile ca.crt -certfile cert.pem -outform der -out a',
    ['a', 'key.pem'],
  ],
  [
    'a key with its renewed certificate and, before it, the old one',
    'openssl req -x509 -key key.pem -subj /CN=Old -days 1 | cat - cert.pem key.pem > a',
    ['a'],
  ],
  ['PKCS#12 with no passphrase', pkcs12(), ['a'], { passphrase: '' }],
  ["PKCS#12 from Java's keytool", `${pkcs12()}; ${keytool('PKCS12')}`, ['b']],
])('a key is imported as %s, and signs', async (_, script, names, options = {}) => {
  const path = await prepare(script, options);
  await sts.must(['keys', 'import', ...names.map(path), '--now', '--passphrase-stdin'], {
    input: options.passphrase ?? 'secret',
  });
  expect(await xmlsecVerifies(await sts.token(), await readFile(path('cert.pem')))).toBe(true);
});

test.each([
  ['a wrong passphrase', pkcs12(), ['a'], 'passphrase of .* is missing or wrong'],
  ['two keys in PEM', 'cat key.pem ca.key cert.pem ca.crt > a', ['a'], 'several keys'],
  ['a chain that is cut short', 'cat key.pem cert.pem > a; head -5 ca.crt >> a', ['a'], 'cut short'],
  ['no key', '', ['cert.pem'], 'no private key'],
  ["another key's certificate", '', ['key.pem', 'ca.crt'], 'No certificate .* belongs to the private key'],
  ['a JKS store', `${pkcs12()}; ${keytool('JKS')}`, ['b'], 'keytool -importkeystore'],
  ['1024 bits', '', ['key.pem', 'cert.pem'], 'RSA key of 1024 bits', { key: 'rsa:1024' }],
  [
    'an elliptic key',
    '',
    ['key.pem', 'cert.pem'],
    'a key of type ec',
    { key: 'ec -pkeyopt ec_paramgen_curve:P-256' },
  ],
])('an import with %s says so', async (_, script, names, message, options) => {
  const path = await prepare(script, options);
  expect(
    (await sts.run(['keys', 'import', ...names.map(path), '--passphrase-stdin'], { input: 'wrong' })).stderr,
  ).toMatch(new RegExp(message));
});

test.each(['pkcs12', 'pkcs12-legacy'])(
  'an export as %s opens in OpenSSL, Java and .NET, and is audited',
  async (format) => {
    const file = join(await scratchFolder(), 'key.pfx');
    await sts.must(['keys', 'export', '--format', format, '--out', file, '--passphrase-stdin'], {
      input: 'secret',
    });
    const [{ sha1, id }] = await sts.json(['keys', 'list']);
    const env = { PASS: 'secret' };

    const pem = await mustExecute('openssl', ['pkcs12', '-in', file, '-nodes', '-passin', 'env:PASS'], {
      env,
    });
    expect([new X509Certificate(pem).fingerprint.replaceAll(':', ''), pem.includes('PRIVATE KEY')]).toEqual([
      sha1,
      true,
    ]);
    expect(
      await mustExecute('keytool', ['-list', '-keystore', file, '-storepass:env', 'PASS'], { env }),
    ).toContain('PrivateKeyEntry');
    expect(await wcf.run({ command: 'openStore', file, password: 'secret' })).toEqual({
      thumbprint: sha1,
      hasPrivateKey: true,
    });
    expect((await sts.json(['audit', '--event', 'keys.export']))[0].detail).toContain(id);
  },
);

test('an export as DER is the certificate', async () => {
  const file = join(await scratchFolder(), 'signing.cer');
  await sts.must(['keys', 'export', '--format', 'der', '--out', file]);
  expect(await mustExecute('openssl', ['x509', '-inform', 'der', '-in', file])).toBe(
    await sts.must(['keys', 'export']),
  );
});

test.each([
  ['ECDSA', { authority: 'ec -pkeyopt ec_paramgen_curve:P-384' }],
  ['Ed25519', { authority: 'ed25519' }],
  ['RSA-PSS', { signing: '-sigopt rsa_padding_mode:pss -sigopt rsa_pss_saltlen:32' }],
  ['RSA-PSS and SHA-1', { signing: '-sha1 -sigopt rsa_padding_mode:pss -sigopt rsa_pss_saltlen:20' }],
])('a certificate that is signed with %s passes through PKCS#12 byte for byte', async (_, options) => {
  const path = await prepare(pkcs12(), options);
  const original = new X509Certificate(await readFile(path('cert.pem')));
  const [input, env] = ['secret', { PASS: 'secret' }];
  await sts.must(['keys', 'import', path('a'), '--now', '--passphrase-stdin'], { input });
  expect(await sts.must(['keys', 'export'])).toBe(original.toString());

  for (const format of ['pkcs12', 'pkcs12-legacy']) {
    const file = path(format);
    await sts.must(['keys', 'export', '--format', format, '--out', file, '--passphrase-stdin'], { input });
    const copies = await Promise.all([
      mustExecute('openssl', ['pkcs12', '-in', file, '-nodes', '-passin', 'env:PASS'], { env }),
      mustExecute('keytool', ['-list', '-rfc', '-keystore', file, '-storepass:env', 'PASS'], { env }),
    ]);
    for (const copy of copies) expect(new X509Certificate(copy).raw).toEqual(original.raw);
    expect(original.checkPrivateKey(createPrivateKey(copies[0]))).toBe(true);
  }
});

const p7b = 'openssl crl2pkcs7 -nocrl -certfile ca.crt -certfile cert.pem';

test.each([
  ['PKCS#7 in PEM', `${p7b} -out b`],
  ['PKCS#7 in DER', `${p7b} -outform der -out b`],
  [
    'PKCS#7 in BER',
    'echo | openssl cms -sign -stream -nodetach -signer cert.pem -inkey key.pem -certfile ca.crt -outform der -out b',
  ],
  ['PEM with bag attributes and the key', `${pkcs12()}; openssl pkcs12 -in a -nodes -passin env:PASS -out b`],
  ['PEM after its text', 'openssl x509 -in ca.crt -text > b; openssl x509 -in cert.pem -text >> b'],
  ["OpenSSL's trusted certificate", 'openssl x509 -in cert.pem -addtrust clientAuth -setalias a -out b'],
  ["keytool's listing", `${pkcs12()}; keytool -list -rfc -keystore a -storepass:env PASS > b`],
])('a certificate flag takes the leaf of %s', async (name, script) => {
  const path = await prepare(script, { authority: 'ec -pkeyopt ec_paramgen_curve:P-256' });
  const party = await sts.json([
    'rp',
    'add',
    `urn:${encodeURIComponent(name)}`,
    '--encryption-cert',
    path('b'),
  ]);
  const { fingerprint256 } = new X509Certificate(await readFile(path('cert.pem')));
  expect(party.encryptionCertificate).toBe(fingerprint256.replaceAll(':', ''));
});

test.each([
  ['a PKCS#12', pkcs12()],
  ['a Java key store', `${pkcs12()}; ${keytool('JKS')}; mv b a`],
  ['a request for a certificate', 'openssl req -new -key key.pem -subj /CN=x -out a'],
  ['a bare public key', 'openssl pkey -in key.pem -pubout -out a'],
])('a certificate flag names %s', async (kind, script) => {
  const path = await prepare(script);
  expect(await sts.run(['rp', 'add', 'urn:refused', '--encryption-cert', path('a')])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(kind),
  });
});

test('a root that may or may not belong to the leaf beside it is not pinned for a partner', async () => {
  const path = await prepare(
    'openssl req -x509 -newkey rsa:2048 -nodes -keyout other.key -subj /CN=Root | cat - cert.pem > a',
  );
  expect(
    await sts.run(['issuer', 'add', 'unclear', '--issuer', 'urn:unclear', '--cert', path('a')]),
  ).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('not one chain'),
  });
});
