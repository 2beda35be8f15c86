import { X509Certificate } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import forge from 'node-forge';
import { beforeAll, expect, test } from 'vitest';
import { writePkcs12 } from '../../src/keys/files/pkcs12.js';
import { readKeyPair } from '../../src/keys/files/key-files.js';
import { createHome } from '../support/home.js';
import { DAY, PASSWORD, REALM } from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { writeTlsFiles } from '../support/tls-files.js';

const sts = serverForFile();
const pem = {};
const derOf = (text) => new X509Certificate(text).raw;
const sha256Of = (text) => new X509Certificate(text).fingerprint256.replaceAll(':', '');
const block = (label, der) =>
  `-----BEGIN ${label}-----\r\n${der.toString('base64')}\r\n-----END ${label}-----\r\n`;

function p7b() {
  const store = forge.pkcs7.createSignedData();
  for (const certificate of [pem.root, pem.leaf]) store.addCertificate(certificate);
  return Buffer.from(forge.asn1.toDer(store.toAsn1()).getBytes(), 'binary');
}

beforeAll(async () => {
  const read = (name) => readFile(join(sts.folder, 'keys', name), 'utf8');
  pem.root = await read('tls-ca.crt');
  pem.leafAndKey = await read('tls-server.pem');
  pem.leaf = new X509Certificate(pem.leafAndKey).toString();
  pem.key = pem.leafAndKey.replace(pem.leaf, '');
  await sts.must(['keys', 'rotate']);
  pem.rollover = await sts.must(['keys', 'export', '--all']);
  await sts.must([
    'issuer',
    'add',
    'partner',
    '--issuer',
    'urn:partner',
    '--cert',
    await sts.write('a', pem.leaf),
  ]);
});

const encryptTo = async (content) =>
  sts.run(['rp', 'set', REALM, '--json', '--encryption-cert', await sts.write('given', content)]);

test.each([
  ['a chain, root first', () => pem.root + pem.leaf],
  ['a chain, leaf first', () => pem.leaf + pem.root],
  ['the same certificate twice', () => pem.leaf + pem.leaf],
  [
    'a key, and bag attributes',
    () => `Bag Attributes\n  localKeyID: 01\n${pem.key}subject=CN = x\n${pem.leaf}`,
  ],
  ['a chain in UTF-16', () => Buffer.from(`\uFEFF${pem.root}${pem.leaf}`, 'utf16le')],
  ['DER', () => derOf(pem.leaf)],
  ['a chain in DER', () => Buffer.concat([derOf(pem.root), derOf(pem.leaf)])],
  [
    'a chain in bare base64',
    () => [pem.root, pem.leaf].map((each) => derOf(each).toString('base64')).join('\n\n'),
  ],
  ['PKCS#7 in DER', p7b],
  ['PKCS#7 in bare base64', () => p7b().toString('base64')],
  ...['PKCS7', 'CERTIFICATE', 'PKCS #7 SIGNED DATA'].map((label) => [
    `PKCS#7 as ${label}`,
    () => block(label, p7b()),
  ]),
])('the leaf is taken from %s', async (_, content) => {
  expect(JSON.parse((await encryptTo(content())).stdout).encryptionCertificate).toBe(sha256Of(pem.leaf));
});

test.each([
  ['unrelated certificates', () => pem.rollover, 'not one chain'],
  ['a chain that is cut short', () => pem.root + pem.leaf.slice(0, -200), 'cut short'],
  ['a chain with a line missing', () => pem.root + pem.leaf.replace(/\n.{64}\n/, '\n'), 'damaged'],
  [
    'DER that is cut short',
    () => Buffer.concat([derOf(pem.root), derOf(pem.leaf).subarray(0, -9)]),
    'cut short',
  ],
  [
    'two encodings',
    () => Buffer.concat([Buffer.from(`\uFEFF${pem.root}`, 'utf16le'), Buffer.from(pem.leaf)]),
    'another encoding',
  ],
  ['only a key', () => pem.key, 'It holds a private key'],
  ['nothing', () => '', 'It is empty'],
])('a file with %s is refused', async (_, content, message) => {
  expect(await encryptTo(content())).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
});

test('a .pfx is named, with the way to get its certificate', async () => {
  const pair = await readKeyPair([await sts.write('pair', pem.leafAndKey)], undefined, new Date());
  expect((await encryptTo(await writePkcs12(pair, 'secret', false))).stderr).toContain('openssl pkcs12 -in');
});

test.each([
  ["an authority's", () => pem.root, "is an authority's"],
  ['one with its key', () => pem.leafAndKey, 'also holds a private key'],
  ['our own', () => new X509Certificate(pem.rollover).toString(), "rules out encryption[^]*Trustmint's own"],
])('%s is taken with a warning', async (_, content, message) => {
  expect(await encryptTo(content())).toMatchObject({ code: 0, stderr: expect.stringMatching(message) });
});

// In a home with no server: one that saw this clock would renew its TLS certificate, from a day yet to come.
test('an expired one is taken with a warning', async () => {
  const home = await createHome();
  await home.must(['rp', 'add', REALM]);
  home.advance(500 * DAY);
  const file = await home.write('given', pem.leaf);
  expect(await home.run(['rp', 'set', REALM, '--json', '--encryption-cert', file])).toMatchObject({
    code: 0,
    stderr: expect.stringMatching('expired at'),
  });
});

test('a partner gets every key of "keys export --all", and no root', async () => {
  const file = await sts.write('all', pem.root + pem.rollover + pem.leaf);
  const ours = (await sts.json(['keys', 'list'])).map(({ sha256 }) => sha256);
  const { sha256 } = await sts.json([
    'issuer',
    'set',
    'partner',
    '--cert',
    file,
    '--cert',
    await sts.write('a', pem.leaf),
  ]);
  expect(sha256.sort()).toEqual([...ours, sha256Of(pem.leaf)].sort());
});

test('of two self-signed keys, neither is dropped because it may also sign certificates', async () => {
  const plain = new X509Certificate(pem.rollover).toString();
  const set = async (content) =>
    sts.run(['issuer', 'set', 'partner', '--json', '--cert', await sts.write('roll', content)]);
  const { stdout, stderr } = await set(pem.root + plain);
  expect(JSON.parse(stdout).sha256).toEqual([pem.root, plain].map(sha256Of));
  expect(stderr).toContain("is an authority's");
  expect((await encryptTo(pem.root + plain)).stderr).toContain('not one chain');

  const { ca } = await writeTlsFiles(sts.folder, ['localhost']);
  const otherRoot = await readFile(ca, 'utf8');
  expect((await set(otherRoot + pem.leaf)).stderr).toContain('is left out');
  expect((await set(otherRoot + pem.root + plain)).code).toBe(1);
});

test('a user gets the leaf of a chain, and never a bundle', async () => {
  const [chain, bundle] = [
    await sts.write('chain', pem.root + pem.leaf),
    await sts.write('all', pem.rollover),
  ];
  await sts.addUser('bob', PASSWORD, '--certificate', chain, '--tls-certificate', chain);
  const leaf = [sha256Of(pem.leaf)];
  expect(await sts.json(['user', 'show', 'bob'])).toMatchObject({
    certificates: leaf,
    tlsCertificates: leaf,
  });
  expect((await sts.run(['user', 'set', 'bob', '--certificate', bundle])).code).toBe(1);
});

test('--ca reads PKCS#7, and does not fall back on the system for a file without certificates', async () => {
  const request = async (content) =>
    sts.run(
      [
        'token',
        'request',
        '--rp',
        REALM,
        '--user',
        'alice',
        '--password-stdin',
        '--ca',
        await sts.write('ca', content),
      ],
      { input: PASSWORD },
    );
  expect((await request(p7b())).code).toBe(0);
  expect((await request(pem.key)).stderr).toContain('holds no readable certificate');
});

const key = (use, ...certificates) =>
  `<KeyDescriptor use="${use}"><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data>${certificates
    .map((each) => `<X509Certificate>${derOf(each).toString('base64')}</X509Certificate>`)
    .join('')}</X509Data></KeyInfo></KeyDescriptor>`;
const role = (keys, name = 'IDPSSODescriptor') => `<${name}>${keys}</${name}>`;
const METADATA = 'xmlns="urn:oasis:names:tc:SAML:2.0:metadata"';
const entity = (roles, attributes = 'entityID="urn:partner"') =>
  `<EntityDescriptor ${METADATA} ${attributes}>${roles}</EntityDescriptor>`;
const entities = (content, attributes = '') =>
  `<EntitiesDescriptor ${METADATA} ${attributes}>${content}</EntitiesDescriptor>`;
const signer = () => role(key('signing', pem.leaf));

function weakCertificate() {
  const certificate = forge.pki.certificateFromPem(pem.leaf);
  certificate.publicKey = forge.pki.setRsaPublicKey(
    certificate.publicKey.n.shiftRight(1024),
    certificate.publicKey.e,
  );
  certificate.tbsCertificate = null;
  return forge.pki.certificateToPem(certificate);
}

test.each([
  ['a chain, root first', () => entity(role(key('signing', pem.root, pem.leaf))), 0, /^$/],
  [
    'an end in the past',
    () => entities(entity(signer()), 'validUntil="2020-01-01T00:00:00Z"'),
    0,
    'expired at 2020',
  ],
  [
    'a service beside the partner',
    () => entities(entity(role('', 'SPSSODescriptor'), 'entityID="urn:sp"') + entity(signer())),
    0,
    'several entities',
  ],
  [
    'a weak key beside a good one',
    () => entity(role(key('signing', weakCertificate()) + key('signing', pem.leaf))),
    0,
    '1024 bits, and is left out',
  ],
  ['only a weak key', () => entity(role(key('signing', weakCertificate()))), 1, '1024 bits'],
  ['only encryption keys', () => entity(role(key('encryption', pem.leaf))), 1, 'all marked use="encryption"'],
  [
    'two token services',
    () => entities(entity(signer()) + entity(signer(), 'entityID="urn:b"')),
    1,
    '"urn:partner", "urn:b"',
  ],
  [
    'only a relying party',
    () => entity(role(key('signing', pem.leaf), 'SPSSODescriptor')),
    1,
    'describes a relying party',
  ],
  ['a login page', () => '<!DOCTYPE html><html><br></html>', 1, 'not federation metadata'],
  [
    'another name',
    () => entity(signer(), 'entityID="https://sts.windows.net/{tenantid}/"'),
    0,
    "right partner's[^]*placeholder",
  ],
])('metadata with %s', async (_, content, code, message) => {
  const result = await sts.run([
    'issuer',
    'set',
    'partner',
    '--json',
    '--metadata',
    await sts.write('m.xml', content()),
  ]);
  expect(result).toMatchObject({ code, stderr: expect.stringMatching(message) });
  expect((await sts.json(['issuer', 'show', 'partner'])).sha256).toEqual([sha256Of(pem.leaf)]);
});

test('roles that list different keys are all trusted, with a warning', async () => {
  const file = await sts.write('m.xml', entity(signer() + role(key('signing', pem.rollover))));
  const { stdout, stderr } = await sts.run(['issuer', 'set', 'partner', '--json', '--metadata', file]);
  expect([JSON.parse(stdout).sha256.length, stderr]).toEqual([
    2,
    expect.stringContaining('different signing keys'),
  ]);
});
