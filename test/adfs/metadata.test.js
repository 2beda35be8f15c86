import { describe, expect, test } from 'vitest';
import { childElements, readXml } from '../support/reply.js';
import { buildRequest, NS } from '../support/requests.js';
import { serverForFile } from '../support/server.js';

const sts = serverForFile();
const ADFS = '/adfs/services/trust';
const get = async (path) => readXml((await sts.send(path)).text);
const named = (parent, local) => childElements(parent).filter(({ localName }) => localName === local);
const namesOf = (nodes) => nodes.map((node) => node.getAttribute('name'));

test.each(['/trust', ADFS])(
  'in %s/mex, the first and the last operation of each binding are Issue',
  async (root) => {
    const bindings = named((await get(`${root}/mex`)).document.documentElement, 'binding');
    expect(bindings).toHaveLength(10);
    for (const binding of bindings) {
      const is13 = binding.getAttribute('type') === 'tns:IWSTrust13Async';
      const operations = named(binding, 'operation');
      const actions = [0, -1].map((index) => operations.at(index).firstChild.getAttribute('soapAction'));
      expect(actions).toEqual(Array(2).fill(`${NS.trust[is13 ? 13 : 2005]}/RST/Issue`));
      expect(namesOf(operations)).toEqual([
        'Issue',
        'Validate',
        'Renew',
        'Cancel',
        is13 ? 'Trust13IssueAsync' : 'TrustFeb2005IssueAsync',
      ]);
    }
  },
);

test.each(['/trust', ADFS])(
  'in %s/mex, each TransportBinding declares its prefix, for MSAL for Go',
  async (root) => {
    const declared = (await get(`${root}/mex`))
      .all('TransportBinding')
      .map((node) => node.hasAttribute('xmlns:sp'));
    // The password policy of 1.3 has two alternatives under our own paths.
    expect(declared).toEqual(Array(root === ADFS ? 10 : 11).fill(true));
  },
);

test('code that was generated from the WSDL of AD FS finds its messages and types', async () => {
  const { all } = await get(`${ADFS}/mex`);
  const parts = all('part').map(
    (part) => `${namesOf([part.parentNode, part]).join(' ')} ${part.getAttribute('element')}`,
  );
  expect(parts).toEqual(
    expect.arrayContaining([
      'IWSTrust13Async_Trust13IssueAsync_InputMessage request trust:RequestSecurityToken',
      'IWSTrust13Async_Trust13IssueAsync_OutputMessage Trust13IssueAsyncResult trust:RequestSecurityTokenResponseCollection',
      'IWSTrustFeb2005Async_TrustFeb2005IssueAsync_InputMessage request t:RequestSecurityToken',
      'IWSTrustFeb2005Async_TrustFeb2005IssueAsync_OutputMessage TrustFeb2005IssueAsyncResult t:RequestSecurityTokenResponse',
    ]),
  );
  expect(namesOf(all('complexType'))).toContain('RequestSecurityTokenResponseCollectionType');
});

test('a saved copy of that WSDL finds the schemas that it imports', async () => {
  const namespaceOf = async (name) =>
    (await get(`${ADFS}/mex?xsd=${name}`)).document.documentElement.getAttribute('targetNamespace');
  expect(await Promise.all(['xsd0', 'xsd1', 'xsd2'].map(namespaceOf))).toEqual([
    'http://schemas.microsoft.com/Message',
    NS.trust[2005],
    NS.trust[13],
  ]);
  expect((await sts.send(`${ADFS}/mex?xsd=xsd3`)).status).toBe(404);
});

test.each([
  ['13', 'sp:SignedEncryptedSupportingTokens', 'sp:KeyValueToken', 'sp:Trust13'],
  ['Feb2005', 'sp:SignedSupportingTokens', 'mssp:RsaToken', 'sp:Trust10'],
])('the password policy of %s has the assertions of AD FS', async (version, supporting, useKey, trust) => {
  const id = `UserNameWSTrustBinding_IWSTrust${version}Async_policy`;
  const policy = (await get(`${ADFS}/mex`)).all('Policy').find((node) => node.getAttribute('wsu:Id') === id);
  const assertions = childElements(policy.firstChild.firstChild).map(({ nodeName }) => nodeName);
  expect(assertions).toEqual([
    'sp:TransportBinding',
    supporting,
    'sp:EndorsingSupportingTokens',
    'sp:Wss11',
    trust,
    'wsaw:UsingAddressing',
  ]);
  expect(policy.getElementsByTagName(useKey)[0].getAttribute('wsp:Optional')).toBe('true');
});

test('MEX by POST and the federation metadata have the literal names of AD FS', async () => {
  const request = buildRequest({
    action: 'http://schemas.xmlsoap.org/ws/2004/09/transfer/Get',
    body: '',
    credential: null,
  });
  expect((await sts.post(request, { path: `${ADFS}/mex` })).text).toMatch(
    /<s:Body><Metadata [^>]*><wsx:MetadataSection [^>]*><wsdl:definitions /,
  );
  const { document } = await get('/FederationMetadata/2007-06/FederationMetadata.xml');
  const literal = (name) => Array.from(document.getElementsByTagName(name), (node) => node.textContent);
  expect(literal('X509Certificate')[0]).toBe((await sts.must(['keys', 'export'])).replace(/-.*-|\s/g, ''));
  expect(literal('Address')).toContain(sts.banner.issuer);
});

describe('for Rampart, CXF and Metro, beside what MSAL, ADAL and WCF look for', () => {
  const [SIGNED, ENCRYPTED] = ['SignedSupportingTokens', 'SignedEncryptedSupportingTokens'];
  const below = (node, name) => Array.from(node.getElementsByTagNameNS('*', name));
  const policyOf = (wsdl, binding) =>
    wsdl.all('Policy').find((node) => node.getAttribute('wsu:Id') === `${binding}Async_policy`);
  const passwordAlternatives = (wsdl) =>
    below(policyOf(wsdl, 'UserNameWSTrustBinding_IWSTrust13'), 'All').map((all) =>
      Array.from(all.childNodes, (node) => node.localName).filter((name) => /^Signed|Rampart/.test(name)),
    );

  test.each([
    ['/trust?wsdl', [[SIGNED]]],
    ['/trust?wsdl=soap11', [[SIGNED]]],
    ['/trust/13/usernamemixed?wsdl', [[SIGNED]]],
    ['/trust/mex', [[SIGNED, 'ForRampart'], [ENCRYPTED]]],
    ['/Trust/MEX/', [[SIGNED, 'ForRampart'], [ENCRYPTED]]],
    [`${ADFS}?wsdl`, [[ENCRYPTED]]],
    [`${ADFS}/mex`, [[ENCRYPTED]]],
  ])('the password policy of 1.3 in %s has the alternatives %j', async (path, alternatives) => {
    expect(passwordAlternatives(await get(path))).toEqual(alternatives);
  });

  test('MEX holds the same WSDL by POST as by GET', async () => {
    const action = 'http://schemas.xmlsoap.org/ws/2004/09/transfer/Get';
    const reply = await sts.ask({ action, body: '', stamp: null, credential: null }, { path: '/trust/mex' });
    expect(reply.text).toContain((await sts.send('/trust/mex')).text);
  });

  test.each([
    ['/trust?wsdl', true],
    ['/trust/mex', true],
    [`${ADFS}?wsdl`, false],
    [`${ADFS}/mex`, false],
  ])('%s offers to sign with the UseKey, and whether Basic is optional is %s', async (path, isOptional) => {
    const wsdl = await get(path);
    const optional = (node) => node.getAttribute('wsp:Optional') === 'true';
    expect(wsdl.all('BasicAuthentication').map(optional)).toEqual([isOptional, isOptional]);
    for (const [version, key] of [
      ['13', 'KeyValueToken'],
      ['Feb2005', 'RsaToken'],
    ]) {
      for (const kind of ['UserName', 'Certificate', 'IssuedToken']) {
        const offers = below(policyOf(wsdl, `${kind}WSTrustBinding_IWSTrust${version}`), 'All').map((all) => {
          const [endorsing] = below(all, 'EndorsingSupportingTokens');
          const [[token], [header]] = [below(endorsing, key), below(endorsing, 'Header')];
          return `${optional(token)} ${token.getAttribute('sp:IncludeToken').split('/').at(-1)} ${header.getAttribute('Name')}`;
        });
        expect(new Set(offers)).toEqual(new Set(['true Never To']));
      }
    }
  });
});
