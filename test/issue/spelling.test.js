import { beforeAll, describe, expect, test } from 'vitest';
import { addPartyWithCertificate } from '../support/federation.js';
import { buildRequest, CLAIM, entropy, keyType, NS, REALM, tokenType, wrapIn } from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { certificateToken } from '../support/signing.js';

const DEFAULT = 'https://hr.example.com/service/default';
const sts = serverForFile({ settings: { defaultRealm: DEFAULT } });

beforeAll(async () => {
  await sts.addParty(DEFAULT);
  await sts.addUser('zoë', 'costs £5 or €6');
});

const outcomeOf = async (rst) => {
  const reply = await sts.ask({ appliesTo: null, rst });
  return reply.textOf('Audience') ?? reply.outcome;
};

describe('AppliesTo', () => {
  const reference = (namespace) =>
    `<EndpointReference xmlns="${namespace}"><Address>${REALM}</Address></EndpointReference>`;
  const appliesTo = (namespace, content) => `<p:AppliesTo xmlns:p="${namespace}">${content}</p:AppliesTo>`;
  const usual = reference(NS.addressing['1.0']);

  test.each([
    ['in the draft of WS-Policy 1.5', appliesTo('http://www.w3.org/2006/07/ws-policy', usual), REALM],
    ['in the namespace of WS-Trust', wrapIn('AppliesTo', usual), REALM],
    ['in no namespace', `<AppliesTo>${reference('')}</AppliesTo>`, REALM],
    [
      'with WS-Addressing of March 2004',
      appliesTo(NS.policy, reference('http://schemas.xmlsoap.org/ws/2004/03/addressing')),
      REALM,
    ],
    ['with a bare Address', appliesTo(NS.policy, `<a:Address>${REALM}</a:Address>`), REALM],
    ['in SecondaryParameters', wrapIn('SecondaryParameters', appliesTo(NS.policy, usual)), REALM],
    ['left out', '', DEFAULT],
    ['left empty', appliesTo(NS.policy, ' '), DEFAULT],
    ['with an empty Address', appliesTo(NS.policy, usual.replace(REALM, '')), 'missing_applies_to'],
    [
      'with its address under another name',
      appliesTo(NS.policy, usual.replaceAll('Address', 'Adress')),
      'missing_applies_to',
    ],
    ['for an unknown party', appliesTo(NS.policy, 'urn:unknown'), 'unknown_relying_party'],
    [
      'twice, in two namespaces',
      appliesTo(NS.policy, usual) + wrapIn('AppliesTo', 'urn:other'),
      'duplicate_element',
    ],
  ])('%s', async (_, rst, expected) => expect(await outcomeOf(rst)).toBe(expected));

  test('is repeated in a namespace that the client can read', async () => {
    const namespaceFor = async (rst) =>
      (await sts.ask({ appliesTo: null, rst })).first('AppliesTo').namespaceURI;
    const draft = 'http://www.w3.org/2006/07/ws-policy';
    expect(await namespaceFor(appliesTo(draft, usual))).toBe(draft);
    expect(await namespaceFor(wrapIn('AppliesTo', usual))).toBe(NS.policy);
  });

  test('has no default once that party is removed, though another lies above it', async () => {
    await sts.must(['rp', 'remove', DEFAULT]);
    const reply = await sts.ask({ appliesTo: null });
    await sts.addParty(DEFAULT);
    expect(reply.outcome).toBe('missing_applies_to');
    expect(reply.text).not.toContain(DEFAULT);
    expect(JSON.stringify(sts.logOf(reply))).toContain('The defaultRealm setting is');
  });
});

const claims = (dialect, content) => `<t:Claims Dialect="${dialect}">${content}</t:Claims>`;
const MICROSOFT = 'http://schemas.microsoft.com/ws/2008/06/identity';
const login = (fact, value) =>
  `<ClaimType Uri="${MICROSOFT}/claims/authentication${fact}">${value ? `<Value>${MICROSOFT}/authenticationmethod/${value}</Value>` : ''}</ClaimType>`;
const email = `<i:ClaimType xmlns:i="${NS.identity}" Uri="${CLAIM.email}"/>`;

test.each([
  ["WSO2's dialect of claims", claims('http://wso2.org/claims', email), DEFAULT],
  ["Metro's", claims('http://schemas.xmlsoap.org/ws/2006/12/authorization/authclaims', email), DEFAULT],
  ['no claims in an unknown dialect', claims('urn:unknown', ' '), DEFAULT],
  ['claims in an unknown dialect', claims('urn:unknown', email), 'invalid_request'],
  ['optional claims in an unknown dialect', claims('urn:unknown', '<Other Optional="true"/>'), DEFAULT],
  [
    'the way and time of the login as required claims',
    claims(NS.identity, login('method', 'password') + login('instant')),
    DEFAULT,
  ],
  [
    'another way of logging in as a required claim',
    claims(NS.identity, login('method', 'x509')),
    'claim_unavailable',
  ],
  [
    "Bearer as the standard's schema misprints it",
    wrapIn('KeyType', 'http://docs.oasis-open.org/wssx/wstrust/200512/Bearer'),
    DEFAULT,
  ],
  ['ActAs in an unknown namespace', '<ActAs xmlns="urn:unknown"/>', 'invalid_request'],
])('%s', async (_, rst, expected) => expect(await outcomeOf(rst)).toBe(expected));

test.each([
  ['urn:oasis:names:tc:SAML:1.1:assertion', NS.saml11],
  [`${NS.saml11}#Assertion`, NS.saml11],
  [NS.saml2.toLowerCase(), NS.saml2],
])('the TokenType %s', async (type, namespace) => {
  const reply = await sts.ask({ rst: tokenType(type) });
  expect([reply.first('Assertion').namespaceURI, reply.textOf('TokenType')]).toEqual([namespace, type]);
});

test("WSO2's claim types get what the party releases, also after Renew, and nothing more", async () => {
  const wso2 = (name) => `http://wso2.org/claims/${name}`;
  const asking = (...names) => ({
    rst: claims(
      'http://wso2.org/claims',
      names.map((name) => email.replace(CLAIM.email, wso2(name))).join(''),
    ),
  });
  const token = await sts.token(asking('emailaddress', 'role'));
  const renewed = await sts.token({ operation: 'Renew', rst: wrapIn('RenewTarget', token) });
  for (const each of [token, renewed])
    expect((await sts.validate(each)).claims).toMatchObject({
      [wso2('emailaddress')]: ['alice@example.com'],
      [wso2('role')]: ['hr'],
    });
  await sts.addParty('urn:example:names', '--release', 'name');
  expect((await sts.ask({ ...asking('role'), appliesTo: 'urn:example:names' })).outcome).toBe(
    'claim_unavailable',
  );
});

describe('a part that has no bearing on the token is not read', () => {
  const SEALED = 'urn:example:sealed';
  beforeAll(() => addPartyWithCertificate(sts, SEALED));
  const encrypted = wrapIn('Entropy', '<EncryptedKey xmlns="http://www.w3.org/2001/04/xmlenc#"/>');
  const forSharedKeys = [
    encrypted,
    wrapIn('KeySize', '-1'),
    entropy(Buffer.alloc(32)) + wrapIn('ComputedKeyAlgorithm', 'urn:other'),
  ];
  const useKey = wrapIn('UseKey', '<Other/>');
  const ask = async (appliesTo, rst) => (await sts.ask({ appliesTo, rst })).outcome;

  test.each([...forSharedKeys, useKey])('%s with a bearer token', async (part) => {
    expect(await ask(SEALED, keyType('Bearer') + part)).toBe('ok');
    expect(await ask(SEALED, part)).toBe('bad_proof_key');
  });

  test('nor where the party decides on a bearer token', async () => {
    expect(await ask(REALM, encrypted)).toBe('ok');
  });

  test.each([useKey, '<t:Entropy/>'])('%s with a key of ours', async (part) => {
    expect(await ask(SEALED, keyType('SymmetricKey') + part)).toBe('ok');
  });
});

test('a name and password in Latin-1 that is labelled UTF-8 are let in, and nothing else in it is', async () => {
  const send = async (request) => {
    const reply = await sts.post(
      Buffer.from(buildRequest({ user: 'zoë', ...request }).replace('€', '\x80'), 'latin1'),
    );
    return reply.textOf('NameID') ?? reply.outcome;
  };
  expect(await send({ password: 'costs £5 or €6' })).toBe('zoë');
  const inCdata = `<o:UsernameToken><o:Username>zoë</o:Username><o:Password><![CDATA[costs £5 or €6]]></o:Password></o:UsernameToken>`;
  expect(await send({ credential: inCdata })).toBe('zoë');
  expect(await send({ password: 'costs ¥5 or €6' })).toBe('wrong_credentials');
  expect(await send({ password: 'costs £5 or €6', appliesTo: `${REALM}/é` })).toBe('bad_character_encoding');
});

describe('a SOAP POST to a wrong path gets a fault that names the endpoint', () => {
  const certificate = { credential: certificateToken({ base64: 'AAAA' }) };
  const mex = { action: 'http://schemas.xmlsoap.org/ws/2004/09/transfer/Get', body: '', credential: null };

  test.each([
    ['/', {}, '/trust/13/usernamemixed'],
    ['/SecurityTokenService/Service.svc', { trust: '2005', soap: '1.1' }, '/trust/2005/usernamemixed'],
    ['/trustmint', certificate, '/trust/13/certificatemixed'],
    ['//trust', { credential: null }, '/trust'],
    ['/api/v1/validate', {}, '/trust/13/usernamemixed'],
    ['/adfs/ls/', {}, '/adfs/services/trust/13/usernamemixed'],
    ['/adfs/services/trust/13/usernamemixed/x', {}, '/adfs/services/trust/13/usernamemixed'],
    ['/FederationMetadata/2007-06/FederationMetadata.xml', mex, '/trust/mex'],
  ])('%s', async (path, request, right) => {
    const reply = await sts.ask(request, { path });
    expect([reply.status, reply.outcome]).toEqual([500, 'unknown_endpoint']);
    expect(reply.fault.reason).toContain(`This request belongs at ${right}. `);
  });

  test('also if it is called a form', async () => {
    const headers = { 'content-type': 'application/x-www-form-urlencoded' };
    expect((await sts.ask({}, { path: '/sts', headers })).outcome).toBe('unknown_endpoint');
    expect((await sts.send('/sts', { body: 'a=b', headers })).status).toBe(404);
  });

  test('and any other POST does not', async () => {
    const post = (path) => sts.send(path, { body: '{}', headers: { 'content-type': 'application/json' } });
    expect([(await post('/nothing')).status, (await post('/healthz')).status]).toEqual([404, 405]);
  });
});
