import { beforeAll, expect, test } from 'vitest';
import { BINARY_FORMATS, TEXT_FORMATS } from '../explain/capture-files.js';
import { NAME_ID, property, setRules } from '../support/claim-rules.js';
import { actAs, buildRequest, buildRst, escape, NS, REALM } from '../support/requests.js';
import { serverForFile } from '../support/server.js';

const sts = serverForFile();
const TYPES = 'http://example.com/claims';
const EMAIL_FORMAT = 'urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress';
const SAME = { group: ['Staff', 'HR'], mail: ['zoë@example.com'] };

beforeAll(async () => {
  await sts.must(['rp', 'set', REALM, '--release', 'none']);
  const rules = `
    @RuleName = "Name" => issue(Type = "${NAME_ID}", Value = "alice@example.com", ${property('format')} = "${EMAIL_FORMAT}");
    @RuleName = "Mail" => issue(Type = "${TYPES}/mail", Value = "zoë@example.com");
    @RuleName = "HR" => issue(Type = "${TYPES}/group", Value = "HR");
    @RuleName = "Staff" => issue(Type = "${TYPES}/group", Value = "Staff");`;
  await setRules(sts, REALM, '--rules', rules);
});

const TIMES = 'NotBefore="2019-03-01T10:00:00.000Z" NotOnOrAfter="2019-03-01T18:00:00.000Z"';
const ISSUED = 'IssueInstant="2019-03-01T10:00:00.012Z"';
const attributes = (claims, names) =>
  Object.entries(claims)
    .map(([name, values]) => {
      const content = values.map((value) => `<AttributeValue>${value}</AttributeValue>`).join('');
      return `<Attribute ${names(name)}>${content}</Attribute>`;
    })
    .join('');

const saml2 = ({ claims = SAME, name = 'alice@example.com', audience = REALM, id = '_a1', more = '' } = {}) =>
  `<Assertion ID="${id}" ${ISSUED} Version="2.0" xmlns="${NS.saml2}"><Issuer>urn:adfs</Issuer><Subject><NameID Format="${EMAIL_FORMAT}">${name}</NameID></Subject><Conditions ${TIMES}><AudienceRestriction><Audience>${audience}</Audience></AudienceRestriction></Conditions><AttributeStatement>${attributes(claims, (each) => `Name="${TYPES}/${each}" ${more}`)}</AttributeStatement></Assertion>`;

const saml11 = `<Assertion MajorVersion="1" MinorVersion="1" AssertionID="_a2" Issuer="urn:adfs" ${ISSUED} xmlns="urn:oasis:names:tc:SAML:1.0:assertion"><Conditions ${TIMES}><AudienceRestrictionCondition><Audience>${REALM}</Audience></AudienceRestrictionCondition></Conditions><AttributeStatement><Subject><NameIdentifier Format="${EMAIL_FORMAT}">alice@example.com</NameIdentifier></Subject>${attributes(SAME, (each) => `AttributeName="${each}" AttributeNamespace="${TYPES}"`)}</AttributeStatement></Assertion>`;

const rstr = (token) =>
  `<t:RequestSecurityTokenResponse xmlns:t="${NS.trust[2005]}"><t:RequestedSecurityToken>${token}</t:RequestedSecurityToken><t:RequestedProofToken><t:BinarySecret>cHJvb2Yga2V5</t:BinarySecret></t:RequestedProofToken></t:RequestSecurityTokenResponse>`;
const soap = (body) =>
  `<s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope"><s:Body>${body}</s:Body></s:Envelope>`;
const base64 = (text) => Buffer.from(text).toString('base64');
const samlResponse = base64(
  `<p:Response xmlns:p="urn:oasis:names:tc:SAML:2.0:protocol">${saml2()}</p:Response>`,
);
const form = (fields) => new URLSearchParams(fields).toString();
const har = (...exchanges) =>
  JSON.stringify({
    log: {
      entries: exchanges.map(([sent, got]) => ({
        request: { url: 'https://adfs.example.com/adfs/ls', postData: { text: sent } },
        response: { status: 200, content: { text: got } },
      })),
    },
  });
const STRANGER = saml2({ name: 'bob@example.com', id: '_b' });
const DELEGATING = buildRequest({ rst: actAs(STRANGER) });
const ENCRYPTED = `<EncryptedAssertion xmlns="${NS.saml2}"><x/></EncryptedAssertion>`;

const compare = (input, ...flags) =>
  sts.run(['user', 'claims', 'alice', '--rp', REALM, '--compare', '-', ...flags], { input });

test.each([
  ['SAML 1.1 in a reply', soap(rstr(saml11))],
  ['UTF-16', Buffer.from(`\uFEFF${saml2()}`, 'utf16le')],
  ['base64', base64(saml11).replace(/.{64}/g, '$&\r\n')],
  ['a wresult', form({ wa: 'wsignin1.0', wresult: rstr(saml11) })],
  ['a SAMLResponse', form({ SAMLResponse: samlResponse, RelayState: 'x' })],
  [
    "AD FS's page",
    `<html><body><input type="hidden" name="wresult" value="${escape(rstr(saml11))}" /></body></html>`,
  ],
  ['a HAR with a token in the request too', har([DELEGATING, soap(rstr(saml2()))])],
  ['a HAR with a posted form', har([form({ SAMLResponse: samlResponse }), 'Welcome'])],
  ['a log with the same token twice', `got ${saml2()}\ngot ${saml2({ id: '_again' })}`],
])('an old, unsigned token that says the same is found in %s', async (_, input) => {
  const { code, stdout, stderr } = await compare(input);
  expect([code, stderr]).toEqual([0, '']);
  expect(stdout).toMatch(/issuer\n +theirs +"urn:adfs"[^]*lifetime\n +theirs +"8h"[^]*Claims that match: 3/);
  expect(stdout).not.toMatch(/cHJvb2Yga2V5|<\w*:?Assertion/);
});

test.each(Object.entries({ ...TEXT_FORMATS, ...BINARY_FORMATS }))(
  'the token of the reply, and not that of the request, is taken from %s',
  async (_, write) => {
    const url = 'https://adfs.example.com/adfs/services/trust/2005/usernamemixed';
    const exchange = { id: '1', url, status: 200, time: new Date() };
    const input = write([{ ...exchange, request: DELEGATING, reply: soap(rstr(saml11)) }]);
    expect(await compare(input)).toMatchObject({ code: 0, stderr: '' });
  },
);

test('each difference is named, with the rule behind ours', async () => {
  const claims = { group: ['staff', 'Sales'], Mail: ['zoë@example.com'] };
  const input = saml2({ claims, name: 'alice@example.com ', more: 'NameFormat="urn:basic"' });
  const { code, stdout } = await compare(input, '--json');
  const origin = (name) => expect.stringContaining(name);
  expect([code, JSON.parse(stdout)]).toMatchObject([
    1,
    {
      same: false,
      nameId: [{ about: 'value', only: 'spaces', origin: origin('Name') }],
      claims: {
        onlyTheirs: [{ value: 'Sales' }, { type: `${TYPES}/Mail` }],
        onlyOurs: [{ value: 'HR', origin: origin('HR') }, { theirType: `${TYPES}/Mail` }],
        values: [{ theirs: 'staff', ours: 'Staff', only: 'case', origin: origin('Staff') }],
        nameFormats: [{ about: `${TYPES}/group`, theirs: 'urn:basic' }],
      },
    },
  ]);
});

test.each([
  ['a request', DELEGATING, 'not the issued one'],
  ['a bare RST in a log', `sent ${buildRst({ rst: actAs(saml2()) })}`, 'not the issued one'],
  ['a fault', soap('<s:Fault><s:Reason><s:Text>MSIS3127</s:Text></s:Reason></s:Fault>'), 'fault: "MSIS3127"'],
  ['an encrypted token', soap(rstr(ENCRYPTED)), 'encrypted for its relying party'],
  [
    "another party's token beside an encrypted one",
    `${rstr(ENCRYPTED)}\n${saml2({ audience: 'urn:x' })}`,
    'encrypted',
  ],
  ['two users', `${saml2()}\n${STRANGER}`, 'several different tokens'],
  ["WCF's removed values", saml2({ name: '<!-- Removed-->' }), 'NameID was removed'],
  ['a token that is cut short', saml2().slice(0, -40), 'cannot be read'],
])('nothing is compared with %s', async (_, input, error) => {
  expect(await compare(input)).toEqual({ code: 1, stdout: '', stderr: expect.stringContaining(error) });
});

test("another party's token is warned of, or left aside", async () => {
  const other = saml2({ audience: 'urn:other', claims: {} });
  expect(await compare(other)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('is for "urn:other"'),
  });
  expect(await compare(other + saml2())).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('left aside'),
  });
});

test('our own reply is the same in every part, until the user would be refused', async () => {
  const { text } = await sts.ask();
  expect(JSON.parse((await compare(text, '--json')).stdout)).toMatchObject({ same: true, envelope: [] });
  await setRules(sts, REALM, '--authorization-rules', '=> issue(Type = "urn:x/y", Value = "z");');
  expect(await compare(text)).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('No rule permits it.'),
  });
});
