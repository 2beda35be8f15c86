import { beforeAll, expect, test } from 'vitest';
import { buildRequest, DAY, MINUTE, NS, PASSWORD, timestamp } from '../support/requests.js';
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
  expect(
    (await sts.post(message.replace('<SignatureValue>', '$&\n').replace('urn:uuid:6', 'urn:uuid:7'))).outcome,
  ).toBe('replayed');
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

test('allowSha1 can forbid SHA-1, and the policy then says so', async () => {
  const strict = await serverForTest({ settings: { allowSha1: false } });
  await map(strict, 'alice', holder);
  const outcome = async (options) =>
    (await strict.post(signMessage(unsigned({}, holder, strict), holder.key, options))).outcome;

  expect([await outcome(SHA1), await outcome({ digest: SHA1.digest }), await outcome()]).toEqual([
    'weak_algorithm',
    'weak_algorithm',
    'ok',
  ]);
  expect((await strict.send('/trust/mex')).text).toContain('Basic256Sha256');
});
