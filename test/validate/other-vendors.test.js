import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:https';
import { promisify } from 'node:util';
import xmlEncryption from 'xml-encryption';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { offlineValidator, onlineValidator } from '../../src/client/index.js';
import { generateKeyPairWithCertificate } from '../../src/keys/certificate-writer.js';
import { askSigned, askThrough, contextIn, OPEN_CONTEXT } from '../support/contexts.js';
import { allowDelegation } from '../support/federation.js';
import { addPartner, signedBy } from '../support/partner.js';
import {
  actAs,
  buildRequest,
  CLAIM,
  HOUR,
  keyType,
  MINUTE,
  NS,
  PASSWORD,
  REALM,
  tokenType,
  wrapIn,
} from '../support/requests.js';
import {
  audiences,
  confirmation,
  EMAIL,
  FORBIDDEN,
  fromNow,
  keyInfo,
  PARTNER,
  REFUSED,
  saml11,
  saml2,
  TAKEN,
} from '../support/saml-samples.js';
import { serverForFile } from '../support/server.js';
import { EXCLUSIVE, newIdentity, signMessage, verifiesWithXmlCrypto } from '../support/signing.js';
import { writeTlsFiles } from '../support/tls-files.js';

const sts = serverForFile();
let partner, holder, frontKey, us, ourCertificate;

beforeAll(async () => {
  [partner, holder] = await Promise.all([addPartner(sts, PARTNER), newIdentity('holder')]);
  [frontKey] = await allowDelegation(sts, 'urn:front', 'urn:back', PASSWORD);
  us = sts.banner.issuer;
  ourCertificate = await sts.must(['keys', 'export', '--use', 'encryption']);
});

const token = (parts, build = saml2) => signedBy(partner, build({ audience: us, ...parts }));
const present = (credential, request) => sts.ask({ credential, ...request });
const asService = (rst) => sts.ask({ user: 'svc', appliesTo: 'urn:back', rst });
const refusalOf = (reply) => reply.fault?.reason ?? 'ok';
const encrypt = (plain, certificate, options) =>
  promisify(xmlEncryption.encrypt)(plain, {
    rsa_pub: certificate,
    pem: certificate,
    encryptionAlgorithm: 'http://www.w3.org/2009/xmlenc11#aes256-gcm',
    keyEncryptionAlgorithm: 'http://www.w3.org/2001/04/xmlenc#rsa-oaep-mgf1p',
    ...options,
  });

function expectRefusal(reply, reason, words) {
  expect(refusalOf(reply)).toContain(`(${reason})`);
  expect(refusalOf(reply)).toContain(words);
}

describe("a partner's token", () => {
  test.each(TAKEN)('in %s is taken', async (_, xml, emails) => {
    const issued = await sts.token({ credential: signedBy(partner, xml(us)) });
    const { subject, claims } = await sts.validate(issued);
    expect([subject, claims[CLAIM.email] ?? []]).toEqual(['partner\\alice', emails]);
  });

  test.each(REFUSED)('in %s is refused by name', async (_, xml, words, reason) => {
    expectRefusal(await present(signedBy(partner, xml(us))), reason, words);
  });

  test.each(FORBIDDEN)('in %s is malformed', async (_, xml) => {
    expect(refusalOf(await present(signedBy(partner, xml(us))))).toContain('(malformed)');
  });

  test('has its refused part named although it was encrypted, but only if its signature holds', async () => {
    const ask = async (plain) => present(await encrypt(plain, ourCertificate));
    const sha1 = signedBy(partner, saml2({ audience: us }), { digest: `${NS.dsig}sha1` });
    expectRefusal(await ask(token({ restrictions: '' })), 'unsupported', 'AudienceRestriction');
    expectRefusal(await ask(sha1), 'unsupported', 'intact, but uses SHA-1');
    const changed = token({ restrictions: '' }).replace('alice', 'admin');
    expectRefusal(await ask(changed), 'bad_signature', 'The encrypted token cannot be used');
  });

  test('may be encrypted for several recipients, with either OAEP, and lean on the namespaces around it', async () => {
    const keyOf = (data) => /<e:EncryptedKey[^]*<\/e:EncryptedKey>/.exec(data)[0];
    const wrapped = (...parts) =>
      `<EncryptedAssertion xmlns="${NS.saml2}">${parts.join('')}</EncryptedAssertion>`;
    const another = keyOf(await encrypt('<x/>', holder.cert));
    const ours = await encrypt(token(), ourCertificate);
    const beside = keyOf(ours).replace('<e:EncryptedKey', `$& xmlns="${NS.dsig}"`);
    const oaep11 = { keyEncryptionAlgorithm: 'http://www.w3.org/2009/xmlenc11#rsa-oaep' };
    for (const credential of [
      ours.replace('<e:EncryptedKey', () => `${another}<e:EncryptedKey`),
      wrapped(ours.replace(keyOf(ours), ''), another, beside),
      await encrypt(token(), ourCertificate, oaep11),
      await encrypt(token(), ourCertificate, {
        ...oaep11,
        keyEncryptionDigest: 'sha256',
        keyEncryptionMgf: 'sha256',
      }),
      wrapped(await encrypt(token().replace(` xmlns="${NS.saml2}"`, ''), ourCertificate)),
    ])
      expect(refusalOf(await present(credential))).toBe('ok');
    expectRefusal(
      await present(await encrypt(token() + token(), ourCertificate)),
      'bad_signature',
      'cannot be used',
    );
  });

  test.each([
    ['2009/xmlenc11#aes256-gcm', '2001/04/xmlenc#aes192-cbc', 'aes192'],
    ['2009/xmlenc11#aes256-gcm', '2001/04/xmlenc#tripledes-cbc', 'tripledes'],
    ['xmlenc#rsa-oaep-mgf1p', 'xmlenc#rsa-1_5', 'rsa-1_5'],
  ])(
    'that is encrypted not with %s but with %s is refused, and the fault rules that out',
    async (from, to, name) => {
      expectRefusal(
        await present((await encrypt(token(), ourCertificate)).replace(from, to)),
        'bad_signature',
        name,
      );
    },
  );

  test('with a processing instruction is refused by name, signed or not', async () => {
    expectRefusal(
      await present(token().replace('>alice<', '>ali<?a b?>ce<')),
      'unsupported',
      'processing instruction',
    );
  });

  test.each(['urn:mace:shibboleth:1.0:attributeNamespace:uri', 'http://wso2.org/claims'])(
    'in SAML 1.1 may have the whole claim type as its name, under %s',
    async (namespace) => {
      const unsigned = saml11({ audience: us }).replace(
        / Attribute(Name|Namespace)="[^"]*"/g,
        (_, part) => ` Attribute${part}="${part === 'Name' ? CLAIM.email : namespace}"`,
      );
      const issued = await sts.token({ credential: signedBy(partner, unsigned) });
      expect((await sts.validate(issued)).claims[CLAIM.email]).toEqual([EMAIL]);
    },
  );

  test('may hold a signed assertion in Advice, which lends it neither claims nor a signature', async () => {
    const advice = `<Advice>${token({ name: '<NameID>admin</NameID>' })}</Advice>`;
    const outer = { audience: us, advice, attributes: '' };
    const { subject, claims } = await sts.validate(await sts.token({ credential: token(outer) }));
    expect([subject, claims[CLAIM.email]]).toEqual(['partner\\alice', undefined]);

    expectRefusal(await present(saml2(outer)), 'bad_signature', 'not signed');
    const [signature] = /<ds:Signature .*<\/ds:Signature>/s.exec(advice);
    const moved = saml2(outer).replace(signature, '').replace('</Issuer>', `$&${signature}`);
    expectRefusal(await present(moved), 'bad_signature', 'must cover the assertion');
    const sameId = moved.replace(/ ID="\w+"/, / ID="\w+"/.exec(advice)[0]);
    expectRefusal(await asService(actAs(sameId)), 'malformed', 'same ID');
  });

  test.each([
    ['xmldsig-more#rsa-sha256', 'xmldsig-more#ecdsa-sha256', 'ecdsa-sha256'],
    ['xmldsig-more#rsa-sha256', 'xmldsig-more#hmac-sha256', 'hmac-sha256'],
    ['xmlenc#sha256', 'xmlenc#ripemd160', 'ripemd160'],
    [EXCLUSIVE, 'http://www.w3.org/TR/2001/REC-xml-c14n-20010315', 'inclusive canonicalization'],
    [`<ds:Transform Algorithm="${EXCLUSIVE}"/>`, '', 'inclusive canonicalization'],
    [/URI="[^"]*"/, 'URI=""', 'URI ""'],
    ['</ds:Signature>', '<ds:Object/>$&', 'Object'],
    ['<ds:X509Data>', '<ds:RetrievalMethod URI="#k"/>$&', 'RetrievalMethod'],
  ])('with %s as %s in its signature is refused by name', async (from, to, words) => {
    expectRefusal(await present(token().replace(from, to)), 'unsupported', words);
  });

  test('in ActAs may repeat an id inside a value, where it is no ID', async () => {
    const statements = `<AttributeStatement><Attribute Name="a"><AttributeValue><x:B id="1"/><x:B id="1"/></AttributeValue></Attribute></AttributeStatement>`;
    expect((await asService(actAs(token({ audience: 'urn:front', statements })))).outcome).toBe('ok');
  });

  test('in a Response is refused by name', async () => {
    const response = `<p:Response xmlns:p="urn:oasis:names:tc:SAML:2.0:protocol">${token()}</p:Response>`;
    expectRefusal(await asService(actAs(response)), 'unsupported', 'Response');
    expect(await sts.validate(response)).toMatchObject({
      reason: 'untrusted_key',
      detail: expect.stringContaining('Response'),
    });
  });

  test('is untrusted at Validate, whatever parts it has', async () => {
    const parts = [{ condition: '<OneTimeUse/>' }, { restrictions: '' }, { advice: '<!-- none -->' }];
    for (const each of parts) expect((await sts.validate(token(each))).reason).toBe('untrusted_key');
  });
});

describe('holder-of-key', () => {
  const x509 = (...all) =>
    `<X509Data>${all.map((each) => `<X509Certificate>${each.certificate.raw.toString('base64')}</X509Certificate>`).join('')}</X509Data>`;
  const heldBy = (...keys) => confirmation('holder-of-key', '', keys.map(keyInfo).join(''));
  const outcomeOf = async (credential, key) => (await askSigned(sts, key, { credential })).outcome;

  test('takes any one of several keys, and no replay by way of another', async () => {
    const credential = token({
      confirmations: heldBy('<KeyName>k</KeyName>', x509(partner), x509(holder)) + heldBy(x509(holder)),
    });
    const message = signMessage(buildRequest({ to: `${sts.url}/trust`, credential }), holder.key);
    expect([(await sts.post(message)).outcome, (await sts.post(message)).outcome]).toEqual([
      'ok',
      'replayed',
    ]);
    expect((await present(credential)).token).toBeUndefined();
  });

  test('is still demanded when the bearer confirmation beside it has ended', async () => {
    const ended = confirmation('bearer', `NotOnOrAfter="${fromNow(-HOUR)}"`);
    const credential = token({ confirmations: ended + heldBy(x509(holder)) });
    expect((await present(credential)).outcome).toBe('bad_message_signature');
    expect(await outcomeOf(credential, holder.key)).toBe('ok');
  });

  test('takes the key of the leaf of a chain that begins with its root', async () => {
    const leaf = await generateKeyPairWithCertificate({
      use: 'server',
      hosts: ['leaf.example'],
      commonName: 'leaf',
      size: 2048,
      now: new Date(),
      notAfter: new Date(fromNow(HOUR)),
      authority: holder,
    });
    const credential = token({ confirmations: heldBy(x509(holder, leaf)) });
    expect(await outcomeOf(credential, holder.key)).toBe('bad_message_signature');
    expect(await outcomeOf(credential, leaf.privateKey.export({ type: 'pkcs8', format: 'pem' }))).toBe('ok');
  });

  test.each([
    ['KeyName', '<KeyName>k</KeyName>'],
    ['X509SubjectName', '<X509Data><X509SubjectName>CN=holder</X509SubjectName></X509Data>'],
    ['BinarySecret', `<BinarySecret xmlns="${NS.trust[13]}">${'A'.repeat(32)}</BinarySecret>`],
    [
      'EncryptedKey',
      '<EncryptedKey xmlns="http://www.w3.org/2001/04/xmlenc#"><CipherData><CipherValue>AAAA</CipherValue></CipherData></EncryptedKey>',
    ],
  ])('names the %s that gives it no key', async (name, key) => {
    expectRefusal(await present(token({ confirmations: heldBy(key) })), 'unsupported', name);
  });

  test('takes a DEREncodedKeyValue', async () => {
    const der = holder.certificate.publicKey.export({ type: 'spki', format: 'der' }).toString('base64');
    const key = `<DEREncodedKeyValue xmlns="http://www.w3.org/2009/xmldsig11#">${der}</DEREncodedKeyValue>`;
    expect(await outcomeOf(token({ confirmations: heldBy(key) }), holder.key)).toBe('ok');
  });
});

describe('a token for one use', () => {
  test.each([
    ['OneTimeUse', saml2],
    ['DoNotCacheCondition', saml11],
  ])('by %s is taken once, even when it comes several times at once', async (name, build) => {
    const credential = token({ condition: `<${name}/>` }, build);
    const replies = await Promise.all([1, 2, 3, 4].map(() => present(credential)));
    expect(replies.map(({ outcome }) => outcome).sort()).toEqual(['ok', 'replayed', 'replayed', 'replayed']);
    sts.advance(HOUR + MINUTE);
    expect(refusalOf(await present(credential))).toContain(name);
  });

  test('is spent by ActAs, but not by a request that could not have used it', async () => {
    const forFront = token({ audience: 'urn:front', condition: '<Condition xsi:type="OneTimeUseType"/>' });
    expect((await present(forFront)).outcome).toBe('token_rejected');
    expect((await asService(actAs(forFront))).outcome).toBe('ok');
    expect((await asService(wrapIn('OnBehalfOf', forFront))).outcome).toBe('replayed');
  });
});

describe('a ProxyRestriction', () => {
  const limited = (count, ...names) => ({
    condition: `<ProxyRestriction${count === undefined ? '' : ` Count="${count}"`}>${audiences(...names)}</ProxyRestriction>`,
  });
  const forFront = (parts) => sts.token({ credential: token(parts), appliesTo: 'urn:front' });
  const exchange = (target) =>
    sts.ask({
      operation: 'Validate',
      user: 'urn:front',
      password: frontKey,
      appliesTo: 'urn:back',
      rst: tokenType(NS.saml2) + wrapIn('ValidateTarget', target),
    });

  test('with a Count of 0 gives no token, by any way', async () => {
    const context = contextIn(await present(token(limited(0)), OPEN_CONTEXT));
    for (const reply of [
      await present(token(limited(0))),
      await present(token({ condition: limited(5).condition + limited(0).condition })),
      await askThrough(sts, context),
      await asService(actAs(token({ audience: 'urn:front', ...limited(0) }))),
    ])
      expect(refusalOf(reply)).toMatch(/ProxyRestriction.*Count of 0/);
  });

  test('is passed on with a lower Count', async () => {
    const first = await forFront(limited(2, 'urn:front', 'urn:back'));
    expect(first).toContain(limited(1, 'urn:front', 'urn:back').condition);
    expect(verifiesWithXmlCrypto(first, await sts.must(['keys', 'export']))).toBe(true);
    expect((await asService(actAs(first))).token).toContain(limited(0, 'urn:front', 'urn:back').condition);
  });

  test('counts each token of a chain, but not a renewal', async () => {
    const [last, lastButOne] = [await forFront(limited(1)), await forFront(limited(2))];
    for (const reply of [await asService(actAs(last)), await exchange(last)])
      expect(refusalOf(reply)).toContain('Count of 0');
    expect((await exchange(lastButOne)).token).toContain('partner\\alice');
    const rst = wrapIn('RenewTarget', (await asService(actAs(lastButOne))).token);
    expect((await sts.ask({ user: 'svc', operation: 'Renew', rst })).outcome).toBe('ok');
  });

  test('limits the audiences of every later token', async () => {
    const reply = await present(token(limited(undefined, REALM)), { appliesTo: `${REALM}/v2` });
    expect(reply.all('Audience').map(({ textContent }) => textContent)).toEqual([REALM]);
    const outcomes = [
      await present(token(limited(undefined, 'urn:front'))),
      await asService(actAs(await forFront(limited(undefined, 'urn:front')))),
      await asService(actAs(await forFront(limited(undefined, 'urn:front', 'urn:back')))),
    ];
    const refused = expect.stringMatching(/ProxyRestriction.*Audience/);
    expect(outcomes.map(refusalOf)).toEqual([refused, refused, 'ok']);
  });

  test('with a Count gives no SAML 1.1 token, which could not carry it', async () => {
    const reply = await present(token(limited(3)), { rst: tokenType(NS.saml11) + keyType('Bearer') });
    expect(refusalOf(reply)).toMatch(/ProxyRestriction.*SAML 2\.0/);
  });
});

describe("the library's offline validator, with the metadata of another vendor", () => {
  let server, options, validator;

  beforeAll(async () => {
    const keys = [holder, partner].map(
      ({ base64 }) =>
        `<KeyDescriptor use="signing">${keyInfo(`<X509Data><X509Certificate>${base64}</X509Certificate></X509Data>`)}</KeyDescriptor>`,
    );
    const metadata = `<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="${PARTNER}"><IDPSSODescriptor>${keys.join('')}</IDPSSODescriptor></EntityDescriptor>`;
    const files = await writeTlsFiles(sts.folder, ['localhost']);
    const [ca, cert, key] = await Promise.all(
      [files.ca, files.cert, files.key].map((path) => readFile(path)),
    );
    server = createServer({ cert, key }, (_, response) => response.end(metadata));
    await once(server.listen(0, 'localhost'), 'listening');
    // The certificate that counts is the second in each: the metadata and the text of authorities.
    options = { url: `https://localhost:${server.address().port}`, ca: holder.cert + ca, realm: us };
    validator = offlineValidator(options);
  });
  afterAll(() => void server.close());

  test('takes parts that do not concern it, and leaves out a nil value', async () => {
    const statements = `<AttributeStatement><Attribute Name="a"><AttributeValue xsi:nil="1"/><AttributeValue/></Attribute></AttributeStatement>`;
    const confirmations = confirmation('bearer', `NotOnOrAfter="${fromNow(-HOUR)}"`) + confirmation('bearer');
    const parts = {
      condition: '<ProxyRestriction Count="0"/>',
      advice: '<Advice/>',
      statements,
      confirmations,
    };
    expect((await validator.validate(token(parts))).claims).toEqual({ [CLAIM.email]: [EMAIL], a: [''] });
  });

  test.each([
    [{ condition: '<OneTimeUse/>' }, 'malformed', 'OneTimeUse'],
    [{ restrictions: '' }, 'malformed', 'AudienceRestriction'],
    [{ name: '<NameID>ali<!---->ce</NameID>' }, 'malformed', 'comment'],
    [
      { condition: `<AudienceRestriction>${audiences('urn:a')}</AudienceRestriction>` },
      'wrong_audience',
      'further',
    ],
  ])('refuses %j', async (parts, reason, words) => {
    expect(await validator.validate(token(parts))).toEqual({
      valid: false,
      reason,
      detail: expect.stringContaining(words),
    });
  });

  test('takes every key in a text of several', async () => {
    const withKeys = offlineValidator({ ...options, decryptionKey: partner.key + partner.cert + holder.key });
    expect((await withKeys.validate(await encrypt(token(), holder.cert))).subject).toBe('alice');
  });
});

test('the online validator refuses a comment, which it does not pass on to the server', async () => {
  const validator = onlineValidator({ url: sts.url, ca: sts.ca, apiKey: sts.apiKey });
  const { reason } = await validator.validate((await sts.token()).replace('>alice<', '>ali<!---->ce<'));
  expect(reason).toBe('malformed');
});
