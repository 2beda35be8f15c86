import { hash, randomUUID } from 'node:crypto';
import forge from 'node-forge';
import { beforeAll, describe, expect, test } from 'vitest';
import { generateKeyPairWithCertificate } from '../../src/keys/certificate-writer.js';
import { query } from '../support/database.js';
import { readXml } from '../support/reply.js';
import { buildRequest, DAY, MINUTE, NS, PASSWORD, timestamp, wrapIn } from '../support/requests.js';
import { serverForFile, serverForTest } from '../support/server.js';
import { certificateToken, newIdentity, signMessage } from '../support/signing.js';

const sts = serverForFile();
let holder, stranger;
const map = async (server, user, identity) =>
  server.run([
    'user',
    'set',
    user,
    '--certificate',
    await server.write('user.cer', identity.certificate.raw),
  ]);

beforeAll(async () => {
  [holder, stranger] = [await newIdentity('alice'), await newIdentity('alice')];
  await map(sts, 'alice', holder);
});

const unsigned = (request, identity = holder, server = sts) =>
  buildRequest({
    now: server.now(),
    to: `${server.url}/trust/13/certificatemixed`,
    credential: certificateToken(identity),
    ...request,
  });
const signed = (request, options) => signMessage(unsigned(request), holder.key, options);
const SHA1 = { method: `${NS.dsig}rsa-sha1`, digest: `${NS.dsig}sha1` };

test('a signed Timestamp and To log the mapped user in, once', async () => {
  const message = signed();
  expect((await sts.post(message, { path: '/trust/13/certificatemixed' })).textOf('NameID')).toBe('alice');
  expect((await sts.post(message)).outcome).toBe('replayed');
  expect((await sts.post(message.replace('<SignatureValue>', '$&\n'))).outcome).toBe('replayed');
});

const withMessageId = (message, id) => message.replace('urn:uuid:6', `urn:uuid:${id}`);
const outcomesOf = async (server, messages) =>
  (await Promise.all(messages.map(async (message) => (await server.post(message)).outcome))).sort();

describe('calls that share a signature', () => {
  const twenty = (make) => Array.from({ length: 20 }, (_, index) => make(index));

  test("pass in parallel, as WCF's of one millisecond, but each only once", async () => {
    const message = signed();
    const calls = twenty((index) => withMessageId(message, index));
    expect(await outcomesOf(sts, [...calls, calls[0]])).toEqual([...twenty(() => 'ok'), 'replayed']);
  });

  test('are told apart by the Body if they have no MessageID, as one-way calls', async () => {
    const message = signed({ messageId: null, context: 'first' });
    const calls = [message, message.replace('"first"', '"second"'), message];
    expect(await outcomesOf(sts, calls)).toEqual(['ok', 'ok', 'replayed']);
  });

  test('pass with no addressing, where they are equal in every byte', async () => {
    const message = signed({ addressing: null }, { ids: ['_0'] });
    expect(
      await outcomesOf(
        sts,
        twenty(() => message),
      ),
    ).toEqual(twenty(() => 'ok'));
  });

  test("pass in a row, as Metro's of one second", async () => {
    const seconds = (offset) => new Date(sts.now().getTime() + offset).toISOString().replace(/\.\d+/, '');
    const stamp = timestamp(seconds(0), seconds(5 * MINUTE)).replace('_0', '_3');
    for (const trust of ['13', '2005']) {
      const message = signed({ stamp, trust, messageId: `uuid:${randomUUID()}` }, { ids: ['_3', '_1'] });
      expect((await sts.post(message)).outcome).toBe('ok');
    }
  });

  test('are replays if an earlier release has used up the signature itself', async () => {
    const message = signed({ messageId: randomUUID() });
    const used = hash('sha256', Buffer.from(readXml(message).textOf('SignatureValue'), 'base64'), 'base64');
    await query(sts, `insert into nonces (hash, expires_at) values ('${used}', now() + interval '1 hour')`);
    expect((await sts.post(message)).outcome).toBe('replayed');
  });

  test("are replays if the Timestamp has a random ID, as CXF's has", async () => {
    const id = `TS-${randomUUID()}`;
    const message = signMessage(unsigned().replace('"_0"', `"${id}"`), holder.key, { ids: [id, '_1'] });
    expect(await outcomesOf(sts, [message, withMessageId(message, 7)])).toEqual(['ok', 'replayed']);
  });
});

describe('a certificate among its issuers', () => {
  let root, leaf;
  beforeAll(async () => {
    const common = { size: 2048, now: new Date(), notAfter: new Date(Date.now() + DAY) };
    root = await generateKeyPairWithCertificate({ ...common, use: 'authority', commonName: 'root' });
    leaf = await generateKeyPairWithCertificate({
      ...common,
      use: 'server',
      commonName: 'leaf',
      hosts: ['leaf'],
      authority: root,
    });
    await sts.addUser('chained', PASSWORD);
    await map(sts, 'chained', leaf);
  });

  const { asn1 } = forge;
  const sequence = (...parts) => asn1.create(asn1.Class.UNIVERSAL, asn1.Type.SEQUENCE, true, parts);
  const encode = (value) => forge.util.encode64(asn1.toDer(value).getBytes());
  const path = (...pairs) =>
    encode(sequence(...pairs.map(({ certificate }) => asn1.fromDer(certificate.raw.toString('binary')))));
  function pkcs7(...pairs) {
    const signedData = forge.pkcs7.createSignedData();
    for (const { certificate } of pairs) signedData.addCertificate(certificate.toString());
    return encode(signedData.toAsn1());
  }
  const tokenOf = (type, base64) => certificateToken({ base64 }).replace('X509v3', type);
  const post = (request) =>
    sts.post(signMessage(unsigned(request), leaf.privateKey.export({ type: 'pkcs8', format: 'pem' })));

  test.each([
    ['a path', 'X509PKIPathv1', () => path(root, leaf), 'chained'],
    ['a path of one', 'X509PKIPathv1', () => path(leaf), 'chained'],
    ['a path written backwards', 'X509PKIPathv1', () => path(leaf, root), 'chained'],
    ['PKCS#7', 'PKCS7', () => pkcs7(leaf, root), 'chained'],
    ['PKCS#7 with the root first', 'PKCS7', () => pkcs7(root, leaf), 'chained'],
    [
      "a path that ends in another user's",
      'X509PKIPathv1',
      () => path(leaf, holder),
      'bad_message_signature',
    ],
    ['PKCS#7 with two leaves', 'PKCS7', () => pkcs7(leaf, holder), 'invalid_security_header'],
    ['an empty path', 'X509PKIPathv1', () => path(), 'invalid_security_header'],
    [
      'a path that is cut off',
      'X509PKIPathv1',
      () => path(root, leaf).slice(0, -8),
      'invalid_security_header',
    ],
    [
      'a path of eleven',
      'X509PKIPathv1',
      () => path(...Array(10).fill(root), leaf),
      'invalid_security_header',
    ],
    ['an unknown type', 'X509v9', () => path(leaf), 'unsupported_credential'],
  ])('%s', async (_, type, content, expected) => {
    const reply = await post({ credential: tokenOf(type, content()), messageId: randomUUID() });
    expect(reply.textOf('NameID') ?? reply.outcome).toBe(expected);
  });

  test('a path in UseKey gives the token its leaf', async () => {
    const token = tokenOf('X509PKIPathv1', path(root, leaf));
    const reply = await post({ credential: token, rst: wrapIn('UseKey', token) });
    expect(reply.first('SubjectConfirmationData').textContent).toBe(leaf.certificate.raw.toString('base64'));
  });
});

const fresh = () => timestamp(Date.now(), Date.now() + MINUTE).replace('_0', '_9');
const elsewhere = () => signed({ to: 'https://other.example.com/service' });

test.each([
  ['no signature', () => unsigned(), 'bad_message_signature'],
  ["another key's signature", () => signMessage(unsigned(), stranger.key), 'bad_message_signature'],
  [
    'an HMAC keyed with the certificate',
    () => signMessage(unsigned(), Buffer.from(holder.cert)),
    'bad_message_signature',
  ],
  ['an unknown certificate', () => signMessage(unsigned({}, stranger), stranger.key), 'unknown_certificate'],
  ['an unsigned To', () => signed({}, { ids: ['_0'] }), 'bad_message_signature'],
  ['an unsigned Timestamp', () => signed({}, { ids: ['_1'] }), 'bad_message_signature'],
  ['no Timestamp', () => signed({ stamp: null }, { ids: ['_1'] }), 'bad_message_signature'],
  ['a changed Timestamp', () => signed().replace(/\.\d{3}Z/, 'Z'), 'bad_message_signature'],
  [
    'the signed Timestamp moved aside for a fresh one',
    () =>
      signed().replace(
        /(<o:Security [^>]*>)(<u:Timestamp.*Timestamp>)/,
        (_, open, old) => `<Aside>${old}</Aside>${open}${fresh()}`,
      ),
    'bad_message_signature',
  ],
  [
    'the signed Timestamp made a header of its own',
    () =>
      signed().replace(
        /(<o:Security [^>]*>)(<u:Timestamp.*Timestamp>)/,
        (_, open, old) => `${old}${open}${fresh()}`,
      ),
    'bad_message_signature',
  ],
  ['a message that was signed for another service', elsewhere, 'wrong_destination'],
  [
    'that message with its To moved aside',
    () => elsewhere().replace(/<a:To.*?<\/a:To>/, '<Aside>$&</Aside>'),
    'bad_message_signature',
  ],
  [
    'that message with its To moved aside for ours',
    () => elsewhere().replace(/<a:To.*?<\/a:To>/, `<Aside>$&</Aside><a:To>${sts.url}/trust</a:To>`),
    'bad_message_signature',
  ],
  [
    'a signed To for another service, outranked by ours in a later WS-Addressing',
    () => {
      const old = unsigned({ addressing: '2004', to: 'https://other.example.com/service' });
      return signMessage(old.replaceAll(' s:mustUnderstand="1"', ''), holder.key).replace(
        '<s:Header>',
        `$&<To xmlns="${NS.addressing['1.0']}">${sts.url}/trust</To>`,
      );
    },
    'bad_message_signature',
  ],
  [
    'a shortened HMAC',
    () =>
      signed().replace(
        /(<SignatureMethod [^>]*)\/>/,
        '$1><HMACOutputLength>0</HMACOutputLength></SignatureMethod>',
      ),
    'bad_message_signature',
  ],
  [
    'one part named twice',
    () => signed().replace(/<Reference .*?<\/Reference>/, '$&$&'),
    'bad_message_signature',
  ],
  [
    'a signed part of a thousand elements',
    () => signed({ to: `${sts.url}/trust${'<x/>'.repeat(1000)}` }),
    'limit_exceeded',
  ],
  ['inclusive prefixes, as WSS4J signs', () => signed({}, { prefixes: ['s', 'o', 'a'] }), 'ok'],
  ['three signatures', () => signed().replace(/<Signature .*Signature>/, '$&$&$&'), 'limit_exceeded'],
  ['a certificate that is none', () => unsigned({}, { base64: 'AAAA' }), 'invalid_security_header'],
  [
    'a signed Body too',
    () =>
      signMessage(unsigned().replace('<s:Body>', '<s:Body u:Id="b">'), holder.key, {
        ids: ['_0', '_1', 'b'],
      }),
    'ok',
  ],
  ['SHA-1, as WCF signs by default', () => signed({}, SHA1), 'ok'],
])('%s', async (_, message, outcome) => {
  expect((await sts.post(message())).outcome).toBe(outcome);
});

test('an endpoint for another credential names the right one', async () => {
  expect((await sts.post(signed(), { path: '/trust/13/usernamemixed' })).fault.reason).toContain(
    '/trust/13/certificatemixed',
  );
});

test('an expired certificate is refused', async () => {
  sts.advance(31 * DAY);
  expect((await sts.post(signed())).fault.reason).toContain('valid only from');
});

test('a certificate belongs to one user, and stops working with that user', async () => {
  await sts.addUser('bob', PASSWORD);
  expect((await map(sts, 'bob', holder)).stderr).toContain('already logs in "alice"');
  await map(sts, 'bob', stranger);
  await sts.must(['user', 'disable', 'bob']);
  expect((await sts.post(signMessage(unsigned({}, stranger), stranger.key))).outcome).toBe('user_gone');
});

test('allowSha1 can forbid SHA-1, which the policy then says, and oneUseSignatures a shared signature', async () => {
  const strict = await serverForTest({ settings: { allowSha1: false, oneUseSignatures: true } });
  await map(strict, 'alice', holder);
  const outcome = async (options) =>
    (await strict.post(signMessage(unsigned({}, holder, strict), holder.key, options))).outcome;

  expect([await outcome(SHA1), await outcome({ digest: SHA1.digest }), await outcome()]).toEqual([
    'weak_algorithm',
    'weak_algorithm',
    'ok',
  ]);
  expect((await strict.send('/trust/mex')).text).toContain('Basic256Sha256');

  const message = signMessage(unsigned({ to: `${strict.url}/trust` }, holder, strict), holder.key);
  const respelled = withMessageId(message, 7).replace('<SignatureValue>', '$&\n');
  expect(await outcomesOf(strict, [message, respelled])).toEqual(['ok', 'replayed']);
});
