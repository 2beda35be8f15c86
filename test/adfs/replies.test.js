// Scripts cut AD FS's replies up as text, so these tests read ours in the same way.
import { privateDecrypt, randomBytes } from 'node:crypto';
import { beforeAll, expect, test } from 'vitest';
import { nonceEntropy } from '../support/contexts.js';
import { addPartyWithCertificate } from '../support/federation.js';
import { childElements } from '../support/reply.js';
import { computedKey, keyType, NS, REALM, tokenType, wrapIn } from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { proofKeyIn, verifiesWithXmlCrypto } from '../support/signing.js';

const sts = serverForFile();
const [CRM, PLAIN, CLOSED] = ['https://crm.example.com/', 'urn:example:plain', 'urn:example:closed'];
const parties = {};

beforeAll(async () => {
  parties.crm = await addPartyWithCertificate(sts, CRM, '--encrypt', '--format', 'saml11');
  parties.plain = await addPartyWithCertificate(sts, PLAIN, '--signature-prefix', 'none');
  await sts.addParty(CLOSED, '--require-role', 'board');
});

const ask = (request = {}) =>
  sts.ask(request, { path: `/adfs/services/trust/${request.trust ?? '13'}/usernamemixed` });
const between = (text, start, end) => text.split(start)[1]?.split(end)[0];
const partsOf = (reply) =>
  childElements(reply.first('RequestSecurityTokenResponse')).map(({ nodeName }) => nodeName);

test.each([
  ['13', 'trust', '<trust:RequestSecurityTokenResponseCollection xmlns:trust="'],
  ['2005', 't', '<t:RequestSecurityTokenResponse xmlns:t="'],
])('a reply in %s has the names of AD FS, in its order', async (trust, t, opening) => {
  const reply = await ask({ trust });
  expect(reply.text).toContain(`<s:Body>${opening}${NS.trust[trust]}">`);
  expect(partsOf(reply).join(' ')).toBe(
    `${t}:Lifetime wsp:AppliesTo ${t}:RequestedSecurityToken ${t}:RequestedAttachedReference ` +
      `${t}:RequestedUnattachedReference ${t}:TokenType ${t}:RequestType ${t}:KeyType`,
  );
  const verdict = await sts.validate(
    between(reply.text, `<${t}:RequestedSecurityToken>`, `</${t}:RequestedSecurityToken>`),
  );
  const timeOf = (name) => between(reply.text, `<wsu:${name} xmlns:wsu="${NS.wsu}">`, `</wsu:${name}>`);
  expect([timeOf('Created'), timeOf('Expires')]).toEqual([verdict.notBefore, verdict.notOnOrAfter]);
});

test('a Security header with no Timestamp is answered with one, and a request with none is not', async () => {
  expect((await ask({ stamp: null })).text).toMatch(/<u:Timestamp u:Id="_0"><u:Created>/);
  expect((await ask({ stamp: null, credential: null })).text).not.toContain('Timestamp');
});

test("a password at another endpoint is sent on to one of AD FS's paths", async () => {
  const { fault } = await sts.ask({}, { path: '/adfs/services/trust/13/certificatemixed' });
  expect(fault.reason).toContain('goes to /adfs/services/trust/13/usernamemixed');
});

test('our own paths keep their prefixes', async () => {
  const { text } = await sts.ask({}, { path: '/trust/13/usernamemixed' });
  expect(text).toMatch(
    /<t:Lifetime><u:Created>.*<t:RequestedSecurityToken><Assertion xmlns=.*<ds:KeyInfo><ds:X509Data>/,
  );
});

test('the other operations have the same prefix', async () => {
  const target = (name, token) => ({ operation: name, appliesTo: null, rst: wrapIn(`${name}Target`, token) });
  const { token, text } = await ask(target('Renew', await sts.token()));
  expect(text).toContain('<trust:RequestedSecurityToken><Assertion ID="');
  const status = await ask({ ...target('Validate', token), user: REALM, password: sts.apiKey });
  expect(between(status.text, '<trust:Code>', '</trust:Code>')).toBe(`${NS.trust[13]}/status/valid`);
  expect((await ask(target('Cancel', token))).text).toContain('<trust:RequestedTokenCancelled/>');
});

test('a secret and our entropy stand in a BinarySecret with no attribute', async () => {
  const { text, token } = await ask({ appliesTo: PLAIN });
  const secret = between(text, '<trust:RequestedProofToken><trust:BinarySecret>', '</trust:BinarySecret>');
  expect(secret).toBe(proofKeyIn(token, parties.plain).toString('base64'));
  const combined = await ask({ appliesTo: PLAIN, rst: nonceEntropy(randomBytes(32)) + computedKey() });
  expect(combined.text).toMatch(
    /Response><trust:Entropy><trust:BinarySecret>[\w+/]{43}=<\/trust:BinarySecret>/,
  );
});

test('an encrypted token has what clients of Dynamics CRM copy out of it, where they look', async () => {
  const { text, document } = await ask({ appliesTo: CRM });
  const literal = (name) => Array.from(document.getElementsByTagName(name), (node) => node.textContent);
  expect(literal('X509IssuerName')).toEqual(['CN=service']);
  expect(literal('X509SerialNumber')).toEqual([String(BigInt(`0x${parties.crm.certificate.serialNumber}`))]);
  const [key] = literal('e:CipherValue').map((value) => Buffer.from(value, 'base64'));
  expect(privateDecrypt({ key: parties.crm.key, oaepHash: 'sha1' }, key)).toHaveLength(32);
  expect(literal('xenc:CipherValue')).toHaveLength(1);
  expect(literal('o:KeyIdentifier')).toEqual(Array(2).fill(expect.stringMatching(/^_[\da-f]{52}$/)));
  expect(text).toContain('<trust:RequestedSecurityToken><xenc:EncryptedData Type="');
  expect(text).toContain(
    `<KeyInfo><o:SecurityTokenReference xmlns:o="${NS.wsse}"><X509Data><X509IssuerSerial>`,
  );
});

test.each([
  [
    NS.saml11,
    /^<saml:Assertion MajorVersion="1" MinorVersion="1" AssertionID="\w+" Issuer="[^"]+" IssueInstant="[^"]+" xmlns:saml="[^"]+"><saml:Conditions /,
  ],
  [NS.saml2, /^<Assertion ID="\w+" IssueInstant="[^"]+" Version="2.0" xmlns="[^"]+"/],
])('a token in %s begins and is signed as those of AD FS are', async (type, start) => {
  const { token } = await ask({ rst: tokenType(type) });
  expect(token).toMatch(start);
  expect(token).toContain(`</ds:SignatureValue><KeyInfo xmlns="${NS.dsig}"><X509Data><X509Certificate>`);
  expect(verifiesWithXmlCrypto(token, await sts.must(['keys', 'export']))).toBe(true);
  expect((await sts.validate(token)).valid).toBe(true);
});

test.each(['/trust', '/adfs/services/trust'])(
  'under %s, the prefix saml tells MSAL for Go the version',
  async (path) => {
    for (const type of [NS.saml2, NS.saml11]) {
      const reply = await sts.ask({ rst: tokenType(type) }, { path });
      expect(reply.first('Assertion').getAttribute('xmlns:saml')).toBe(type);
    }
  },
);

test('only the order of the start tag and that prefix may differ from what was signed', async () => {
  const { token } = await ask();
  const mark = ` xmlns:saml="${NS.saml2}"`;
  const outcomeOf = async (text) => (await sts.validate(text)).reason ?? 'valid';
  expect(await outcomeOf(token.replace(mark, ''))).toBe('valid');
  expect(await outcomeOf(token.replace(mark, '').replace('>alice<', `>alice${mark}<`))).toBe('bad_signature');
  expect(await outcomeOf(token.replace(mark, mark + mark))).toBe('malformed');
  expect(await outcomeOf(token.replace(/IssueInstant="\d{4}/, 'IssueInstant="2001'))).toBe('bad_signature');
});

test.each([NS.saml2, NS.saml11])(
  '--signature-prefix none puts the signature of %s in the default namespace',
  async (type) => {
    const token = await sts.token({ appliesTo: PLAIN, rst: tokenType(type) + keyType('Bearer') });
    expect(token).toContain(`<Signature xmlns="${NS.dsig}"><SignedInfo>`);
    expect(token).not.toContain('<ds:');
    expect(verifiesWithXmlCrypto(token, await sts.must(['keys', 'export']))).toBe(true);
    expect((await sts.validate(token, parties.plain.apiKey)).subject).toBe('alice');
    expect((await sts.json(['rp', 'show', PLAIN])).signaturePrefix).toBe('none');
  },
);

test.each([
  [{ password: 'wrong' }, 'FailedAuthentication', 'ID3242: '],
  [{ user: 'nobody' }, 'FailedAuthentication', 'ID3242: '],
  [{ appliesTo: 'urn:unknown' }, 'InvalidScope', 'ID3082: '],
  [{ appliesTo: CLOSED }, 'RequestFailed', 'MSIS3126: '],
])("the fault for %j has our subcode and AD FS's number", async (request, local, lead) => {
  const [ours, { fault, text }] = [await sts.ask(request), await ask(request)];
  expect(fault).toMatchObject({ namespace: NS.trust[13], local });
  expect(text).toContain(
    `>a:${local}</s:Value></s:Subcode></s:Code><s:Reason><s:Text xml:lang="en-US">${lead}`,
  );
  expect(fault.reason).toContain(ours.fault.reason.replace(/request id .*/, ''));
  expect(ours.fault.reason).not.toContain(lead);
});
