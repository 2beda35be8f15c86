import { createHmac, createPublicKey, randomBytes, randomUUID } from 'node:crypto';
import { beforeAll, describe, expect, test } from 'vitest';
import { nonceEntropy } from '../support/contexts.js';
import { addPartyWithCertificate } from '../support/federation.js';
import { readXml } from '../support/reply.js';
import {
  buildRequest,
  CLAIM,
  computedKey,
  entropy,
  keyType,
  NS,
  PASSWORD,
  tokenType,
  usernameToken,
  wrapIn,
} from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import {
  certificateToken,
  newIdentity,
  proofKeyIn,
  signMessage,
  verifiesWithXmlCrypto,
} from '../support/signing.js';

const sts = serverForFile();
let service;
beforeAll(async () => (service = await addPartyWithCertificate(sts, 'urn:service')));

const ask = (rst, request) => sts.ask({ appliesTo: service.realm, rst, ...request });
const partsOf = (reply) =>
  ['RequestedProofToken', 'ComputedKey', 'Entropy'].filter((name) => reply.first(name));

describe.each(['13', '2005'])('a symmetric key in %s', (trust) => {
  const symmetric = keyType('SymmetricKey', trust);

  test("from the server's entropy is sent as it is", async () => {
    const reply = await ask(symmetric, { trust });
    expect(partsOf(reply)).toEqual(['RequestedProofToken']);
    expect(proofKeyIn(reply.token, service)).toEqual(Buffer.from(reply.textOf('BinarySecret'), 'base64'));
    expect(await sts.validate(reply.token, service.apiKey)).toMatchObject({
      valid: true,
      confirmation: 'holder-of-key',
    });
  });

  test("from the client's entropy is not sent back", async () => {
    const key = randomBytes(24);
    const reply = await ask(symmetric + entropy(key), { trust });
    expect([partsOf(reply), reply.textOf('KeySize'), proofKeyIn(reply.token, service)]).toEqual([
      [],
      '192',
      key,
    ]);
  });

  test.each([
    ['', {}],
    [' in a renewal', { operation: 'Renew' }],
  ])(
    'is ours alone for entropy with no Type%s, so that a cached reply gives the same key',
    async (_, request) => {
      const target = request.operation ? wrapIn('RenewTarget', (await ask(symmetric)).token) : '';
      const rst = `${target}${symmetric}<t:KeySize>192</t:KeySize>${computedKey(trust)}${entropy(randomBytes(32))}`;
      const reply = await ask(rst, { trust, context: randomUUID(), ...request });
      const key = Buffer.from(reply.textOf('RequestedProofToken'), 'base64');
      expect([partsOf(reply), key.length, proofKeyIn(reply.token, service)]).toEqual([
        ['RequestedProofToken'],
        24,
        key,
      ]);
    },
  );

  test.each([
    ['a token', (client) => ({ rst: symmetric + nonceEntropy(client, trust) + computedKey(trust) })],
    ['a context', (client) => ({ rst: nonceEntropy(client, trust), action: `${NS.trust[trust]}/RST/SCT` })],
    [
      'a context, with no Type,',
      (client) => ({ rst: entropy(client) + computedKey(trust), action: `${NS.trust[trust]}/RST/SCT` }),
    ],
  ])('for %s is computed from both', async (_, requestWith) => {
    const reply = await ask('', { trust, ...requestWith(randomBytes(32)) });
    expect(partsOf(reply)).toEqual(['RequestedProofToken', 'ComputedKey', 'Entropy']);
  });

  test('from both is P_SHA1 of the two', async () => {
    const client = randomBytes(32);
    const rst = `${symmetric}<t:KeySize>160</t:KeySize>${nonceEntropy(client, trust)}${computedKey(trust)}`;
    const reply = await ask(rst, { trust });
    const seed = Buffer.from(reply.textOf('Entropy'), 'base64');
    const hmac = (...parts) => createHmac('sha1', client).update(Buffer.concat(parts)).digest();

    expect([reply.textOf('ComputedKey'), reply.all('BinarySecret').length]).toEqual([
      `${NS.trust[trust]}/CK/PSHA1`,
      1,
    ]);
    expect(proofKeyIn(reply.token, service)).toEqual(hmac(hmac(seed), seed));
  });
});

test('with no KeyType, a party with a certificate gets a symmetric key and one without a bearer token', async () => {
  expect([(await ask('')).textOf('KeyType'), (await sts.ask()).textOf('KeyType')]).toEqual([
    `${NS.trust[13]}/SymmetricKey`,
    `${NS.trust[13]}/Bearer`,
  ]);
});

test('a symmetric key for a party with no certificate is a fault that says how to fix it', async () => {
  const reply = await sts.ask({ rst: keyType('SymmetricKey') });
  expect([reply.outcome, reply.fault.reason]).toEqual([
    'no_encryption_certificate',
    expect.stringContaining('--encryption-cert'),
  ]);
});

test('a bearer token has no key parts, whatever else the request holds', async () => {
  expect(
    partsOf(await ask(`${keyType('Bearer')}<t:KeySize>0</t:KeySize>${entropy(randomBytes(32))}`)),
  ).toEqual([]);
});

test('SecondaryParameters count, field by field, and the top level wins', async () => {
  const secondary = wrapIn(
    'SecondaryParameters',
    `${tokenType(NS.saml11)}${keyType('SymmetricKey')}<t:KeySize>128</t:KeySize>`,
  );
  const reply = await ask(`${secondary}<t:KeySize>192</t:KeySize>`);
  expect([
    reply.first('Assertion').namespaceURI,
    reply.textOf('KeySize'),
    reply.first('SecondaryParameters'),
  ]).toEqual([NS.saml11, '192', undefined]);
});

test.each([
  '<t:KeySize>64</t:KeySize>',
  '<t:KeySize>4096</t:KeySize>',
  '<t:KeySize>big</t:KeySize>',
  entropy(randomBytes(8)),
  `<t:KeySize>256</t:KeySize>${entropy(randomBytes(16))}`,
  '<t:Entropy><EncryptedKey/></t:Entropy>',
  '<t:ComputedKeyAlgorithm>urn:md5</t:ComputedKeyAlgorithm>',
  keyType('PublicKey'),
  wrapIn('UseKey', '<x/>'),
])('bad key parameters are refused (%#)', async (rst) => {
  expect((await ask(rst)).outcome).toBe('bad_proof_key');
});

describe('a public key', () => {
  let holder;
  beforeAll(async () => (holder = await newIdentity('holder', { size: 1024 })));
  const keyValue = () => {
    const modulus = Buffer.from(
      createPublicKey(holder.key).export({ format: 'jwk' }).n,
      'base64url',
    ).toString('base64');
    return `<KeyInfo xmlns="${NS.dsig}"><KeyValue><RSAKeyValue><Modulus>${modulus}</Modulus><Exponent>AQAB</Exponent></RSAKeyValue></KeyValue></KeyInfo>`;
  };
  const request = (useKey, extra = '') =>
    buildRequest({
      to: `${sts.url}/trust`,
      credential: usernameToken('alice', PASSWORD) + extra,
      rst: keyType('PublicKey') + wrapIn('UseKey', useKey),
    });

  test.each([
    ['as WCF sends it', () => request(keyValue()), 'Modulus'],
    [
      'as a certificate',
      () =>
        request(
          `<KeyInfo xmlns="${NS.dsig}"><X509Data><X509Certificate>${holder.base64}</X509Certificate></X509Data></KeyInfo>`,
        ),
      'X509Certificate',
    ],
    ['as a whole token', () => request(certificateToken(holder)), 'X509Certificate'],
    [
      'by a reference',
      () => request(`<SecurityTokenReference xmlns="${NS.wsse}"/>`, certificateToken(holder)),
      'X509Certificate',
    ],
  ])('%s goes into the token, if the caller signs with it', async (_, build, name) => {
    const reply = await sts.post(signMessage(build(), holder.key));
    const inToken = reply
      .first('SubjectConfirmationData')
      .getElementsByTagNameNS(NS.dsig, name)[0].textContent;

    expect([partsOf(reply), inToken]).toEqual([
      [],
      name === 'Modulus' ? readXml(keyValue()).textOf(name) : holder.base64,
    ]);
    expect(verifiesWithXmlCrypto(reply.token, await sts.must(['keys', 'export']))).toBe(true);
  });

  test('is refused without proof, or with the signature of another key', async () => {
    expect((await sts.post(request(keyValue()))).outcome).toBe('bad_message_signature');
    expect((await sts.post(signMessage(request(keyValue()), service.key))).outcome).toBe(
      'bad_message_signature',
    );
  });
});

describe('formats', () => {
  test("the party's format is the default, labelled as MSAL needs it, and a request may choose the other", async () => {
    const apiKey = await sts.addParty('urn:old', '--format', 'saml11');
    const reply = await sts.ask({ appliesTo: 'urn:old' });

    expect([reply.textOf('TokenType'), reply.first('KeyIdentifier').getAttribute('ValueType')]).toEqual([
      NS.saml11,
      expect.stringMatching(/profile-1.0#SAMLAssertionID$/),
    ]);
    for (const token of [reply.token, reply.token.replace('<ds:SignatureValue>', '$& ')]) {
      expect(await sts.validate(token, apiKey)).toMatchObject({
        subject: 'alice',
        claims: { [CLAIM.role]: ['hr'] },
      });
    }
    expect((await sts.validate(reply.token.replaceAll('>alice<', '>admin<'), apiKey)).reason).toBe(
      'bad_signature',
    );
    expect((await sts.validate(reply.token.replace('>alice<', '>admin<'), apiKey)).reason).toBe(
      'bad_signature',
    );
    expect(
      (await sts.ask({ appliesTo: 'urn:old', rst: tokenType(NS.saml2) })).first('Assertion').namespaceURI,
    ).toBe(NS.saml2);
  });

  test('a claim type that SAML 1.1 cannot carry is a fault, not a silent loss', async () => {
    await sts.must(['user', 'set', 'alice', '--claim', 'urn:department=HR']);
    await sts.addParty('urn:slashless', '--format', 'saml11', '--release', 'urn:department');
    const reply = await sts.ask({ appliesTo: 'urn:slashless' });
    expect([reply.outcome, reply.fault.reason]).toEqual([
      'claim_not_expressible',
      expect.stringContaining('urn:department'),
    ]);
  });

  test.each([
    [NS.saml2, 'EncryptedAssertion'],
    [NS.saml11, 'EncryptedData'],
  ])('an encrypted %s is an %s, with both references', async (type, root) => {
    const { realm, apiKey } = await addPartyWithCertificate(sts, `urn:secret:${root}`, '--encrypt');
    const reply = await sts.ask({ appliesTo: realm, rst: tokenType(type) });
    expect([
      readXml(reply.token).document.documentElement.localName,
      reply.all('KeyIdentifier').length,
    ]).toEqual([root, 2]);
    expect(await sts.validate(reply.token, apiKey)).toMatchObject({
      reason: 'malformed',
      detail: expect.stringContaining('Decrypt'),
    });
  });

  test('--encrypt needs a certificate', async () => {
    expect(await sts.run(['rp', 'add', 'urn:x', '--encrypt'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('--encryption-cert'),
    });
  });
});

describe.each([NS.identity, 'http://docs.oasis-open.org/wsfed/authorization/200706/authclaims'])(
  'claims requested in %s',
  (dialect) => {
    const requesting = (attributes, content = '', request) =>
      sts.ask({
        ...request,
        rst: `<t:Claims Dialect="${dialect}"><ClaimType xmlns="${dialect}" ${attributes}>${content}</ClaimType></t:Claims>`,
      });

    test('must be there if they are required', async () => {
      expect((await requesting(`Uri="${CLAIM.email}"`, '<Value/>')).outcome).toBe('ok');
      expect((await requesting(`Uri="${CLAIM.role}"`, '<Value>admin</Value>')).outcome).toBe(
        'claim_unavailable',
      );
      expect((await requesting('Uri="urn:shoe-size" Optional="false"')).fault.reason).toContain(
        '"urn:shoe-size"',
      );
    });

    test("a nameidentifier is the token's subject, whatever that is made from", async () => {
      const appliesTo = `urn:by-email:${dialect}`;
      await sts.addParty(appliesTo, '--name-id', 'email');
      const outcome = async (value, request) =>
        (await requesting(`Uri="${NS.identity}/claims/nameidentifier"`, `<Value>${value}</Value>`, request))
          .outcome;
      expect([
        await outcome(''),
        await outcome('alice'),
        await outcome('alice@example.com', { appliesTo }),
      ]).toEqual(['ok', 'ok', 'ok']);
      expect([await outcome('bob'), await outcome('alice', { appliesTo })]).toEqual([
        'claim_unavailable',
        'claim_unavailable',
      ]);
    });

    test('never widen what the party may learn', async () => {
      await sts.must(['user', 'set', 'alice', '--claim', 'urn:salary=1']);
      expect((await requesting('Uri="urn:salary"')).outcome).toBe('claim_unavailable');
      expect((await requesting('Uri="urn:salary" Optional="true"')).token).not.toContain('salary');
    });
  },
);
