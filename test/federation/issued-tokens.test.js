import crypto, { constants, publicEncrypt, randomBytes } from 'node:crypto';
import { promisify } from 'node:util';
import xmlEncryption from 'xml-encryption';
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { askThrough, contextIn, OPEN_CONTEXT } from '../support/contexts.js';
import { assertionOfPartner } from '../support/partner.js';
import {
  buildRequest,
  CLAIM,
  HOUR,
  keyType,
  MINUTE,
  NS,
  PASSWORD,
  REALM,
  tokenType,
  usernameToken,
  wrapIn,
} from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { newIdentity, signMessage } from '../support/signing.js';

const sts = serverForFile();
const PARTNER = 'https://sts.partner.example/trust';
let partner, encryptionCertificate;

beforeAll(async () => {
  partner = await newIdentity('partner');
  await sts.must([
    'issuer',
    'add',
    'Partner',
    '--issuer',
    PARTNER,
    '--cert',
    await sts.write('partner.crt', partner.cert),
    '--claim',
    'email',
  ]);
  encryptionCertificate = await sts.must(['keys', 'export', '--use', 'encryption']);
});

const partnerToken = (options) =>
  assertionOfPartner({ issuer: PARTNER, audience: sts.banner.issuer, signer: partner, ...options });

const fromNow = (milliseconds) => new Date(Date.now() + milliseconds).toISOString();
const login = (at, end) =>
  `AuthnInstant="${fromNow(at)}"${end ? ` SessionNotOnOrAfter="${fromNow(end)}"` : ''}`;
const present = (credential) => sts.ask({ credential });
const reasonOf = (reply) => /\((\w+)\)/.exec(reply.fault?.reason)?.[1] ?? reply.outcome;

describe("a partner's token", () => {
  test('logs in a user who cannot pass for a local one, with only the claims that the partner may assert', async () => {
    const reply = await present(partnerToken({ claims: { [CLAIM.role]: 'admin', [CLAIM.name]: 'alice' } }));
    const { subject, claims } = await sts.validate(reply.token);
    expect([subject, claims]).toEqual([
      'partner\\alice',
      { [CLAIM.name]: ['partner\\alice'], [CLAIM.email]: ['a@partner.example'] },
    ]);
    expect(
      (await sts.run(['user', 'add', 'partner\\alice', '--password-stdin'], { input: 'x' })).stderr,
    ).toContain('backslash');
  });

  test.each([
    [
      'for one of our endpoints',
      () => ({ audience: `${sts.url}/adfs/services/trust/13/issuedtokenmixedsymmetricbasic256` }),
      'ok',
    ],
    ['that expired within the skew', () => ({ expires: -MINUTE }), 'ok'],
    ['that has expired', () => ({ expires: -6 * MINUTE }), 'expired'],
    ['for another service', () => ({ audience: `${sts.url}/trustworthy` }), 'wrong_audience'],
    [
      'whose Recipient is our endpoint',
      () => ({ confirmation: `Recipient="${sts.url}/trust/13/issuedtokenmixedsymmetricbasic256"` }),
      'ok',
    ],
    [
      'with a foreign Recipient',
      () => ({ confirmation: 'Recipient="https://other.example/acs"' }),
      'wrong_audience',
    ],
    [
      'that cannot be confirmed yet',
      () => ({ confirmation: `NotBefore="${fromNow(HOUR / 2)}"` }),
      'not_yet_valid',
    ],
    ['whose session has ended', () => ({ logins: [login(-HOUR, -MINUTE)] }), 'expired'],
    [
      'with two sessions, of which the second has ended',
      () => ({ logins: [login(-HOUR, HOUR), login(-HOUR, -MINUTE)] }),
      'expired',
    ],
    ['whose login is in the future', () => ({ logins: [login(HOUR)] }), 'not_yet_valid'],
    ['whose login is a week old', () => ({ logins: [login(-7 * 24 * HOUR)] }), 'session_expired'],
    ['from an unknown issuer', () => ({ issuer: 'urn:other' }), 'untrusted_key'],
    ['under our own name', () => ({ issuer: sts.banner.issuer }), 'untrusted_key'],
    ['signed with SHA-1', () => ({ algorithms: { method: `${NS.dsig}rsa-sha1` } }), 'unsupported'],
    [
      'with an actor',
      () => ({ claims: { 'http://schemas.xmlsoap.org/ws/2009/09/identity/claims/actor': 'x' } }),
      'unsupported',
    ],
  ])('%s', async (_, options, reason) => {
    expect(reasonOf(await present(partnerToken(options())))).toBe(reason);
  });

  test('keeps the time of its login, and gives nothing that outlasts its session', async () => {
    const [start, end] = [fromNow(-2 * HOUR), fromNow(10 * MINUTE)];
    const credential = partnerToken({ logins: [`AuthnInstant="${start}" SessionNotOnOrAfter="${end}"`] });
    const reply = await present(credential);
    const context = await sts.ask({ credential, ...OPEN_CONTEXT });
    const throughContext = await askThrough(sts, contextIn(context));
    for (const each of [reply, throughContext])
      expect(each.first('AuthnStatement').getAttribute('AuthnInstant')).toBe(start);
    for (const each of [reply, context, throughContext])
      expect(each.first('Lifetime').lastChild.textContent).toBe(end);

    const old = partnerToken({ logins: [login(-9 * HOUR)] });
    expect((await sts.ask({ credential: old, ...OPEN_CONTEXT })).outcome).toBe('session_expired');
  });

  test.each([
    ['rename: email, to: name', CLAIM.name, ['partner\\bob', 'partner\\alice']],
    ['map: email, to: name, values: { alice: root }', CLAIM.name, ['partner\\bob', 'partner\\root']],
    [`rename: email, to: "${CLAIM.name.toUpperCase()}"`, CLAIM.name.toUpperCase(), ['partner\\alice']],
    ['rename: email, to: nameidentifier', `${NS.identity}/claims/nameidentifier`, ['partner\\alice']],
    // This one is the operator's own word, which no claim of the partner's chooses.
    ["map: name, values: { 'partner\\bob': robert }", CLAIM.name, ['robert']],
  ])('gets no local name by the rule { %s }', async (rule, type, values) => {
    const appliesTo = `urn:rule:${randomBytes(4).toString('hex')}`;
    const apiKey = await sts.addParty(appliesTo, '--rules', await sts.write('rules.yaml', `- { ${rule} }`));
    const credential = partnerToken({ subject: 'bob', claims: { [CLAIM.email]: 'alice' } });
    expect((await sts.validate(await sts.token({ credential, appliesTo }), apiKey)).claims[type]).toEqual(
      values,
    );
  });

  test('is not valid for relying parties, and may not come with a second credential', async () => {
    expect((await sts.validate(partnerToken())).reason).toBe('untrusted_key');
    expect((await present(partnerToken() + usernameToken('alice', PASSWORD))).outcome).toBe(
      'duplicate_element',
    );
  });

  test('with a public proof key needs a signature by that key', async () => {
    const holder = await newIdentity('holder');
    const keyInfo = `<KeyInfo xmlns="${NS.dsig}"><X509Data><X509Certificate>${holder.base64}</X509Certificate></X509Data></KeyInfo>`;
    const message = () => buildRequest({ to: `${sts.url}/trust`, credential: partnerToken({ keyInfo }) });
    const outcomes = [];
    for (const sent of [message(), signMessage(message(), partner.key), signMessage(message(), holder.key)])
      outcomes.push((await sts.post(sent)).outcome);
    expect(outcomes).toEqual(['bad_message_signature', 'bad_message_signature', 'ok']);
  });
});

describe('an encrypted token', () => {
  const encrypt = async (token, keyEncryptionAlgorithm = 'rsa-oaep-mgf1p') =>
    promisify(xmlEncryption.encrypt)(token, {
      rsa_pub: encryptionCertificate,
      pem: encryptionCertificate,
      encryptionAlgorithm: 'http://www.w3.org/2001/04/xmlenc#aes256-cbc',
      keyEncryptionAlgorithm: `http://www.w3.org/2001/04/xmlenc#${keyEncryptionAlgorithm}`,
      disallowEncryptionWithInsecureAlgorithm: false,
      warnInsecureAlgorithm: false,
    });

  function flipByte(encrypted, index) {
    return encrypted.replace(/(?<=<xenc:CipherValue>)[^<]+/, (text) => {
      const bytes = Buffer.from(text, 'base64');
      bytes[(index + bytes.length) % bytes.length] ^= 0x55;
      return bytes.toString('base64');
    });
  }

  test('is taken, and every way in which it can fail looks the same', async () => {
    const good = await encrypt(partnerToken());
    expect((await present(good)).outcome).toBe('ok');

    const badKey = publicEncrypt(
      { key: encryptionCertificate, padding: constants.RSA_PKCS1_PADDING },
      randomBytes(32),
    ).toString('base64');
    const broken = [
      flipByte(good, -17),
      flipByte(good, 0),
      flipByte(good, 400),
      good.replace(/(?<=<e:CipherValue>)[^<]+/, badKey),
      await encrypt(partnerToken(), 'rsa-1_5'),
      await encrypt(partnerToken().replace('>alice<', '>admin<')),
      await encrypt('<a>well-formed</a>'),
    ];
    const reasons = await Promise.all(
      broken.map(async (token) => (await present(token)).fault.reason.replace(/request id .*/, '')),
    );
    expect([...new Set(reasons)]).toEqual([expect.stringContaining('The encrypted token cannot be used')]);
  });

  test('never has its key decrypted with RSA 1.5', async () => {
    const decrypt = vi.spyOn(crypto, 'privateDecrypt');
    onTestFinished(() => decrypt.mockRestore());
    for (const transport of ['rsa-1_5', 'rsa-oaep-mgf1p'])
      await present(await encrypt(partnerToken(), transport));
    expect(decrypt.mock.calls.map(([{ padding }]) => padding)).toEqual([constants.RSA_PKCS1_OAEP_PADDING]);
  });

  test('is still taken after our encryption key is rotated', async () => {
    const token = await encrypt(partnerToken());
    await sts.must(['keys', 'rotate', '--now', '--use', 'encryption']);
    expect(await sts.must(['keys', 'export', '--use', 'encryption'])).not.toBe(encryptionCertificate);
    expect((await present(token)).outcome).toBe('ok');
  });
});

/** Opens a security context with the token, and gives a function that asks for a token through it. */
async function contextOpenedWith(credential) {
  const context = contextIn(await sts.ask({ credential, ...OPEN_CONTEXT }));
  return async () => (await askThrough(sts, context)).outcome;
}

test('a change to a partner ends its contexts, and what it may no longer assert is not passed on', async () => {
  const [useContext, { token }] = [await contextOpenedWith(partnerToken()), await present(partnerToken())];
  await sts.must(['issuer', 'set', 'partner', '--claim', 'none']);
  const exchanged = await sts.ask({
    operation: 'Validate',
    user: REALM,
    password: sts.apiKey,
    rst: tokenType(NS.saml2) + wrapIn('ValidateTarget', token),
  });
  expect([await useContext(), Object.keys((await sts.validate(exchanged.token)).claims)]).toEqual([
    'unknown_context',
    [CLAIM.name],
  ]);
});

describe('a token of our own', () => {
  beforeAll(() =>
    sts
      .write('own.crt', encryptionCertificate)
      .then((file) => sts.addParty(sts.banner.issuer, '--encryption-cert', file, '--lifetime', '1d')),
  );

  test('needs its proof key, and is refused when it is replayed or revoked', async () => {
    const issued = await sts.ask({ appliesTo: sts.banner.issuer });
    const key = Buffer.from(issued.textOf('BinarySecret'), 'base64');
    const message = (secret) =>
      signMessage(buildRequest({ credential: issued.token }), secret, { ids: ['_0'] });
    const first = message(key);

    expect((await sts.post(first)).textOf('NameID')).toBe('alice');
    expect((await sts.post(first)).outcome).toBe('replayed');
    expect((await sts.post(message(randomBytes(32)))).outcome).toBe('bad_message_signature');
    expect((await present(issued.token)).outcome).toBe('bad_message_signature');
    await sts.must(['token', 'revoke', issued.textOf('KeyIdentifier')]);
    expect(reasonOf(await sts.post(message(key)))).toBe('revoked');
  });

  test('takes a context that it opened with it when it is revoked', async () => {
    const issued = await sts.ask({ appliesTo: sts.banner.issuer, rst: keyType('Bearer') });
    const useContext = await contextOpenedWith(issued.token);
    expect(await useContext()).toBe('ok');
    await sts.must(['token', 'revoke', issued.textOf('KeyIdentifier')]);
    expect(await useContext()).toBe('unknown_context');
  });

  test('for another party logs nobody in', async () => {
    expect(reasonOf(await present(await sts.token()))).toBe('wrong_audience');
  });

  test('cannot stretch a session past maxSession', async () => {
    const token = await sts.token({ appliesTo: sts.banner.issuer, rst: keyType('Bearer') });
    sts.advance(7.5 * HOUR);
    const sessionEnd = Date.parse(/AuthnInstant="([^"]+)/.exec(token)[1]) + 8 * HOUR;
    expect(Date.parse((await sts.validate((await present(token)).token)).notOnOrAfter)).toBe(sessionEnd);
    sts.advance(HOUR);
    expect((await present(token)).outcome).toBe('session_expired');
  });
});

test.each([
  [['local'], 'membership provider'],
  [['https://x'], 'a short word'],
  [['again'], 'another issuer'],
  [['namer', '--issuer', 'urn:n', '--claim', 'name'], 'cannot assert the name claim'],
])('issuer add %j is refused', async (args, message) => {
  expect(
    (await sts.run(['issuer', 'add', '--issuer', PARTNER, '--cert', `${sts.folder}/partner.crt`, ...args]))
      .stderr,
  ).toContain(message);
});

test("removing a partner ends its users' tokens", async () => {
  const { token } = await present(partnerToken());
  await sts.must(['issuer', 'remove', 'partner']);
  expect([(await sts.validate(token)).reason, reasonOf(await present(partnerToken()))]).toEqual([
    'revoked',
    'untrusted_key',
  ]);
});
