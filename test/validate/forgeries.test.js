import { beforeAll, expect, test } from 'vitest';
import { NS } from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { newIdentity, signAssertion, withoutSignature } from '../support/signing.js';

const sts = serverForFile();
let token, signature, forged, stranger, ourCertificate;

beforeAll(async () => {
  token = await sts.token();
  [signature] = /<ds:Signature .*<\/ds:Signature>/.exec(token);
  forged = withoutSignature(token).replaceAll('>alice<', '>admin<');
  stranger = await newIdentity();
  ourCertificate = await sts.must(['keys', 'export']);
});

const afterIssuer = (assertion, content) => assertion.replace('</Issuer>', () => `</Issuer>${content}`);
const withOtherId = (assertion) => assertion.replace(' ID="_', ' ID="_x');

test.each([
  ['a changed subject', () => token.replace('>alice<', '>admin<'), 'bad_signature'],
  ['a changed expiry', () => token.replaceAll(/NotOnOrAfter="\d{4}/g, 'NotOnOrAfter="2999'), 'bad_signature'],
  [
    'an added claim',
    () => token.replace('<AttributeValue>hr', '<AttributeValue>admin</AttributeValue>$&'),
    'bad_signature',
  ],
  ['a changed signature value', () => token.replace(/(<ds:SignatureValue>)..../, '$1AAAA'), 'bad_signature'],
  ['no signature', () => withoutSignature(token), 'bad_signature'],
  ["a stranger's signature", () => signAssertion(forged, stranger), 'untrusted_key'],
  [
    "a stranger's signature beside our certificate",
    () => signAssertion(forged, { key: stranger.key, cert: ourCertificate }),
    'bad_signature',
  ],
  [
    "a stranger's signature with no certificate",
    () => signAssertion(forged, { key: stranger.key }),
    'bad_signature',
  ],
  [
    "a stranger's signature with both certificates",
    () => signAssertion(forged, { key: stranger.key, cert: stranger.cert + ourCertificate }),
    'bad_signature',
  ],
  [
    'an HMAC in place of RSA',
    () => token.replace('xmldsig-more#rsa-sha256', 'xmldsig-more#hmac-sha256'),
    'bad_signature',
  ],
  [
    'the real token in Advice',
    () => withOtherId(forged).replace('</Conditions>', () => `</Conditions><Advice>${token}</Advice>`),
    'bad_signature',
  ],
  [
    'the real token in an Object of the signature',
    () =>
      afterIssuer(
        withOtherId(forged),
        signature.replace(
          '</ds:Signature>',
          () => `<ds:Object>${withoutSignature(token)}</ds:Object></ds:Signature>`,
        ),
      ),
    'bad_signature',
  ],
  [
    'the real token in KeyInfo, under the same ID',
    () =>
      afterIssuer(
        forged,
        signature.replace('</ds:KeyInfo>', () => `${withoutSignature(token)}</ds:KeyInfo>`),
      ),
    'malformed',
  ],
  [
    'a wrapper around a forgery and the real token',
    () => `<Tokens>${withOtherId(forged)}${token}</Tokens>`,
    'malformed',
  ],
  ['a forgery after the real token', () => token + forged, 'malformed'],
  ['the real signature on another ID', () => afterIssuer(withOtherId(forged), signature), 'bad_signature'],
  ['two signatures', () => afterIssuer(token, signature), 'malformed'],
  [
    'the signature out of its place',
    () => withoutSignature(token).replace('</Assertion>', () => `${signature}</Assertion>`),
    'malformed',
  ],
  [
    'claims smuggled into the signature',
    () => token.replace('</ds:Signature>', '<ds:Object><AttributeStatement/></ds:Object>$&'),
    'bad_signature',
  ],
  [
    'claims smuggled into KeyInfo',
    () => token.replace('</ds:KeyInfo>', '<Attribute Name="role"/>$&'),
    'bad_signature',
  ],
  [
    'half a surrogate pair',
    () => JSON.stringify({ token: token.replace(' ID="', '$&\ud800\0') }),
    'malformed',
  ],
  ['a second SignedInfo', () => token.replace(/<ds:SignedInfo>.*<\/ds:SignedInfo>/, '$&$&'), 'bad_signature'],
  ['a second Reference', () => token.replace(/<ds:Reference .*<\/ds:Reference>/, '$&$&'), 'bad_signature'],
  ['a comment that splits the subject', () => token.replace('>alice<', '>ali<!---->ce<'), 'malformed'],
  ['a comment in the digest', () => token.replace('<ds:DigestValue>', '$&<!--AAAA-->'), 'malformed'],
  [
    'a processing instruction that splits the subject',
    () => token.replace('>alice<', '>ali<?x ce?><'),
    'malformed',
  ],
  ['sender-vouches', () => token.replace('cm:bearer', 'cm:sender-vouches'), 'bad_signature'],
  ['a DOCTYPE', () => `<!DOCTYPE x>${token}`, 'malformed'],
  ['an empty assertion', () => `<Assertion xmlns="${NS.saml2}"/>`, 'malformed'],
  ['no XML at all', () => 'hello world!', 'malformed'],
])('%s makes a token invalid', async (_, forge, reason) => {
  // The real one goes first, in case anything were remembered of it.
  expect((await sts.validate(token)).valid).toBe(true);
  expect(await sts.validate(forge())).toEqual({ valid: false, reason, detail: expect.any(String) });
});

test('a token that was re-indented is told so', async () => {
  const { reason, detail } = await sts.validate(token.replace(/><(?!\/)/g, '>\n  <'));
  expect([reason, detail]).toEqual(['bad_signature', expect.stringContaining('re-indented')]);
});

test.each([
  ['a second one', (reference) => reference + reference.replace(/URI="[^"]*"/, 'URI="#other"')],
  ['one to something else', (reference) => reference.replace(/URI="[^"]*"/, 'URI="#other"')],
])(
  'a signature has one Reference, to the assertion: %s is refused before it is followed',
  async (_, change) => {
    const { detail } = await sts.validate(token.replace(/<ds:Reference .*<\/ds:Reference>/, change));
    expect(detail).toContain('must cover the assertion and nothing else');
  },
);
