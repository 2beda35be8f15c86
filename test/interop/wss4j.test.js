// WSS4J is the security layer of CXF and Rampart, and enforces the WS-I Basic Security Profile.
import { randomBytes, X509Certificate } from 'node:crypto';
import { beforeAll, describe, expect, test } from 'vitest';
import { createTokenClient, validateCredentials } from '../../src/client/index.js';
import { nonceEntropy } from '../support/contexts.js';
import { mustExecute } from '../support/process.js';
import {
  actAs,
  buildRequest,
  CLAIM,
  computedKey,
  entropy,
  keyType,
  NS,
  PASSWORD,
  tokenType,
  wrapIn,
} from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { newIdentity, RSA_SHA256, SHA256 } from '../support/signing.js';
import { wss4jForFile } from './wss4j.js';

const sts = serverForFile();
const wss4j = wss4jForFile();

const USER = 'zoë';
const ROLE = 'R&D <東京>';
const CIPHERS = ['aes256-cbc', 'aes128-cbc', 'aes256-gcm', 'aes128-gcm'];
const SECRET = randomBytes(32);
const [PLAIN, ENCRYPTED] = ['urn:plain', 'urn:aes256-cbc'];
const PARTIES = {
  [PLAIN]: '',
  ...Object.fromEntries(
    CIPHERS.flatMap((cipher) => [
      [`urn:${cipher}`, `--encrypt --cipher ${cipher}`],
      [`urn:bare:${cipher}`, `--encrypt --cipher ${cipher} --bare-encrypted-data`],
    ]),
  ),
};
let holder, stranger, service;

async function serviceIssuedBy(name) {
  const { key } = service ?? (await newIdentity());
  const flags = ['-key', await sts.write('service.key', key), '-utf8', '-subj', name];
  const cert = await mustExecute('openssl', ['req', '-x509', ...flags]);
  return { key, cert, issuer: await sts.must(['keys', 'export']) };
}

const addParty = async (realm, { cert }, ...flags) =>
  sts.addParty(realm, '--encryption-cert', await sts.write('service.crt', cert), ...flags);

beforeAll(async () => {
  [holder, stranger] = await Promise.all([newIdentity('holder'), newIdentity('stranger')]);
  service = await serviceIssuedBy('/DC=example/C=DE/L=Köln/O=Müller, Söhne & Co./OU=a, b/CN=証明 CA');
  const certificate = await sts.write('holder.crt', holder.cert);
  await sts.addUser(USER, PASSWORD, '--role', ROLE, '--certificate', certificate, '--allow-digest');
  for (const [realm, flags] of Object.entries(PARTIES))
    await addParty(realm, service, ...flags.split(' ').filter(Boolean));
});

const useKey = (content) =>
  keyType('PublicKey') + wrapIn('UseKey', `<KeyInfo xmlns="${NS.dsig}">${content}</KeyInfo>`);

function rsaKeyValue({ certificate }) {
  const { n, e } = certificate.publicKey.export({ format: 'jwk' });
  const [modulus, exponent] = [n, e].map((number) => Buffer.from(number, 'base64url').toString('base64'));
  return `<KeyValue><RSAKeyValue><Modulus>${modulus}</Modulus><Exponent>${exponent}</Exponent></RSAKeyValue></KeyValue>`;
}

const KEYS = {
  'no key': ['bearer', () => keyType('Bearer')],
  "the server's secret": ['symmetric', () => keyType('SymmetricKey')],
  "the client's secret": ['symmetric', () => keyType('SymmetricKey') + entropy(SECRET)],
  'a combined secret': ['symmetric', () => keyType('SymmetricKey') + nonceEntropy(SECRET) + computedKey()],
  'a certificate': [
    'public',
    () => useKey(`<X509Data><X509Certificate>${holder.base64}</X509Certificate></X509Data>`),
  ],
  'an RSA key': ['public', () => useKey(rsaKeyValue(holder))],
};

const ask = (request) => wss4j.ask(sts, { ...holder, appliesTo: PLAIN, ...request });
const callWith = (reply, secret = SECRET, signer = holder) =>
  wss4j.present(reply, { ...signer, entropy: secret.toString('base64') });
const serve = (message, options) => wss4j.serve(message, { ...service, ...options });
const learnedFrom = async (reply, options) => serve(await callWith(reply), options);
const inEnvelope = (credential) => buildRequest({ addressing: null, credential, body: '' });

describe.each([
  ['saml2', `${CLAIM.role} urn:oasis:names:tc:SAML:2.0:attrname-format:unspecified`, '1.1#SAMLID', 'V2.0'],
  ['saml11', `role ${CLAIM.role.replace(/\/role$/, '')}`, '1.0#SAMLAssertionID', 'V1.1'],
])('a service takes %s', (format, roleAttribute, valueType, version) => {
  describe.each(Object.keys(KEYS))('with %s', (name) => {
    const [proof, keyRequest] = KEYS[name];

    test.each(Object.keys(PARTIES))('for %s', async (appliesTo) => {
      const cipher = CIPHERS.find((each) => appliesTo.endsWith(each));
      const reply = await ask({ appliesTo, rst: tokenType(NS[format]) + keyRequest() });
      expect(await learnedFrom(reply)).toMatchObject({
        format,
        proof,
        subject: USER,
        [roleAttribute]: ROLE,
        cipher: cipher ? expect.stringContaining(`#${cipher}`) : '',
        signed: proof === 'bearer' ? '' : 'Timestamp',
      });
    });
  });

  test.each([
    ["from AD FS's path", [], { root: '/adfs/services/trust' }],
    ['in February 2005', [], { trust: '2005' }],
    ['with no prefix on its signature', ['--signature-prefix', 'none']],
    ['with no claims', ['--release', 'none']],
  ])('%s', async (title, flags, request) => {
    for (const encryption of ['--encrypt', '--no-encrypt']) {
      const appliesTo = `urn:${format}:${encodeURI(title)}:${encryption}`;
      await addParty(appliesTo, service, '--format', format, encryption, ...flags);
      expect(await learnedFrom(await ask({ appliesTo, ...request }))).toMatchObject({
        format,
        subject: USER,
        signed: 'Timestamp',
      });
    }
  });

  // Debian's build leaves out the rules for these: R6603, R6604, R6611, R6616 and R6617.
  test('by references that the profile allows', async () => {
    const reply = await ask({ rst: tokenType(NS[format]) });
    const profile = 'http://docs.oasis-open.org/wss/oasis-wss-saml-token-profile';
    const references = reply
      .all('KeyIdentifier')
      .map((identifier) => [
        identifier.parentNode.getAttributeNS(
          'http://docs.oasis-open.org/wss/oasis-wss-wssecurity-secext-1.1.xsd',
          'TokenType',
        ),
        identifier.getAttribute('ValueType'),
        identifier.hasAttribute('EncodingType'),
      ]);
    expect(references).toEqual(
      Array(2).fill([`${profile}-1.1#SAML${version}`, `${profile}-${valueType}`, false]),
    );
  });
});

test('a service finds its certificate by thumbprint, where the issuer cannot be spelled', async () => {
  const odd = await serviceIssuedBy('/O=The "Best" CA/CN=a+OU=b');
  await addParty('urn:odd', odd, '--encrypt');
  const reply = await ask({ appliesTo: 'urn:odd' });
  expect(reply.token).toContain('#ThumbprintSHA1');
  expect(await learnedFrom(reply, odd)).toMatchObject({ subject: USER, signed: 'Timestamp' });
});

describe('a service takes an encrypted token', () => {
  const appliesTo = 'urn:back';
  const proven = { subject: USER, proof: 'symmetric', signed: 'Timestamp' };
  const decrypted = { subject: USER, cipher: expect.stringContaining('aes256-cbc') };
  const front = { user: 'svc', key: undefined };
  let apiKey;
  beforeAll(async () => {
    await sts.addUser(front.user, PASSWORD);
    await sts.addParty('urn:front', '--service-account', front.user);
    const flags = ['--encrypt', '--allow-delegation', 'urn:front', '--validate-credentials'];
    apiKey = await addParty(appliesTo, service, ...flags);
  });
  const tokenForFront = async () => (await ask({ appliesTo: 'urn:front' })).token;

  test.each([
    [
      'Renew',
      async () => ({ operation: 'Renew', rst: wrapIn('RenewTarget', (await ask({ appliesTo })).token) }),
    ],
    ['ActAs', async () => ({ ...front, rst: actAs(await tokenForFront()) })],
    [
      'Validate',
      async () => ({
        ...front,
        operation: 'Validate',
        rst: tokenType(NS.saml2) + keyType('SymmetricKey') + wrapIn('ValidateTarget', await tokenForFront()),
      }),
    ],
  ])('and its key from %s', async (_, request) => {
    const reply = await ask({ appliesTo, ...(await request()) });
    expect(reply.fault).toBeUndefined();
    expect(await learnedFrom(reply)).toMatchObject({ ...decrypted, ...proven });
  });

  test("and its key in the library's Security header", async () => {
    const options = { url: sts.url, ca: sts.ca, user: USER, password: PASSWORD, keyType: 'symmetric' };
    for (const realm of [PLAIN, ENCRYPTED, 'urn:bare:aes128-gcm']) {
      const header = await createTokenClient({ ...options, realm }).securityHeader();
      const message = buildRequest({ addressing: null, stamp: null, credential: null, header, body: '' });
      expect(await serve(message)).toMatchObject(proven);
    }
  });

  test('from "token request"', async () => {
    const flags = ['--rp', appliesTo, '--user', USER, '--password-stdin', '--url', sts.url];
    const token = await sts.must(['token', 'request', ...flags], { input: PASSWORD });
    expect(await serve(inEnvelope(token))).toMatchObject(decrypted);
  });

  test('from the validation API', async () => {
    const { token } = await validateCredentials(
      { url: sts.url, ca: sts.ca, apiKey },
      { username: USER, password: PASSWORD, format: 'saml2' },
    );
    expect(await serve(inEnvelope(token))).toMatchObject(decrypted);
  });
});

describe('the service refuses', () => {
  const refusalOf = async (message, options) => (await serve(message, options)).refusal;
  const bearerCall = async (appliesTo) => callWith(await ask({ appliesTo, rst: keyType('Bearer') }));

  test('what only the profile forbids, unless its checks are off', async () => {
    const message = (await bearerCall(ENCRYPTED)).replace('<e:EncryptedKey', '$& Recipient="a"');
    expect(await refusalOf(message)).toContain('bad attribute');
    expect(await serve(message, { profile: 'off' })).toMatchObject({ subject: USER });
  });

  test('an EncryptedKey with bare X509Data', async () => {
    const certificate = new X509Certificate(service.cert).raw.toString('base64');
    const message = (await bearerCall(ENCRYPTED)).replace(
      /<o:SecurityTokenReference[^]*<\/o:SecurityTokenReference>/,
      `<X509Data><X509Certificate>${certificate}</X509Certificate></X509Data>`,
    );
    expect(await refusalOf(message)).toContain('SecurityTokenReference');
  });

  test('a token that is changed, or not from the issuer that it trusts', async () => {
    const message = await bearerCall(PLAIN);
    expect(await refusalOf(message.replace(USER, 'root'))).toContain('signature is wrong');
    expect(await refusalOf(message, { issuer: stranger.cert })).toMatch(/certpath|authenticated/i);
  });

  test('a token for another certificate', async () => {
    expect(await refusalOf(await bearerCall(ENCRYPTED), stranger)).toContain('certificate');
  });

  test.each([
    ["the client's secret", 'signature or decryption was invalid'],
    ['a combined secret', 'signature or decryption was invalid'],
    ['an RSA key', "not signed with the token's key"],
  ])('a caller who does not hold %s', async (name, reason) => {
    const reply = await ask({ rst: KEYS[name][1]() });
    expect(await refusalOf(await callWith(reply, randomBytes(32), stranger))).toContain(reason);
  });

  // If this fails, Debian's WSS4J has learned SAML, and AssertionProcessor.java can go.
  test('every assertion, with only the processors that Debian builds', async () => {
    expect(await refusalOf(await bearerCall(PLAIN), { processors: 'stock' })).toContain(
      'No assertion was processed',
    );
  });
});

describe.each([
  ['13', '1.2'],
  ['13', '1.1'],
  ['2005', '1.2'],
  ['2005', '1.1'],
])('in WS-Trust %s and SOAP %s, WSS4J logs in', (trust, soap) => {
  const password = { key: undefined, user: USER };

  test.each([
    ['a certificate and SHA-1', {}],
    ['a certificate and SHA-256', { signatureMethod: RSA_SHA256, digestMethod: SHA256 }],
    ['a password', password],
    ["a password's digest", { ...password, passwordType: 'PasswordDigest' }],
  ])('with %s', async (_, credential) => {
    const reply = await ask({ trust, soap, ...credential });
    expect([reply.fault, reply.isFresh]).toEqual([undefined, true]);
    expect(await learnedFrom(reply)).toMatchObject({ subject: USER, signed: 'Timestamp' });
  });

  test('with no certificate but its own, and takes the header of the fault', async () => {
    const reply = await ask({ trust, soap, ...stranger });
    expect([reply.fault.local, reply.isFresh]).toEqual(['FailedAuthentication', true]);
  });
});
