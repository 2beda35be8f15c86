import { Agent } from 'node:https';
import soap from 'soap';
import { expect, test } from 'vitest';
import { readXml } from '../support/reply.js';
import { buildRst, NS, PASSWORD, REALM } from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { runPython } from './python.js';
import { xmlsecVerifies } from './verifiers.js';

const sts = serverForFile();

test.each(['/trust', '/adfs/services/trust'])(
  'MSAL finds the endpoint from %s/mex alone, and gets a token',
  async (root) => {
    const { address, type, token } = await runPython(sts, 'from_mex.py', {
      mex: `${sts.url}${root}/mex`,
      realm: REALM,
    });
    expect([address, type]).toEqual([`${sts.url}${root}/13/usernamemixed`, NS.saml2]);
    expect((await sts.validate(token)).subject).toBe('alice');
  },
);

test.each([
  ['?wsdl', '13', undefined],
  ['?wsdl', '2005', 'UserNameWSTrustBinding_IWSTrustFeb2005Async'],
  ['?wsdl=soap11', '13', undefined],
])('zeep gets a token from /trust%s in %s', async (query, trust, port) => {
  const { token } = await runPython(sts, 'from_wsdl.py', {
    wsdl: `${sts.url}/trust${query}`,
    rst: buildRst({ trust }),
    port,
  });
  expect((await sts.validate(token)).subject).toBe('alice');
});

test.each([
  ['?wsdl', { forceSoap12Headers: true }],
  ['?wsdl', {}],
  ['?wsdl=soap11', {}],
])('the npm package soap gets a token from /trust%s with %j', async (query, options) => {
  const connection = { httpsAgent: new Agent({ ca: sts.ca }), proxy: false };
  const client = await soap.createClientAsync(`${sts.url}/trust${query}`, {
    wsdl_options: connection,
    ...options,
  });
  client.setSecurity(new soap.WSSecurity('alice', PASSWORD, { hasNonce: true }));
  const [, raw] = await client.IssueAsync({ _xml: buildRst() }, connection);
  expect((await sts.validate(readXml(raw).first('Assertion').toString())).subject).toBe('alice');
});

test('xmlsec1 verifies the federation metadata', async () => {
  const { text } = await sts.send('/FederationMetadata/2007-06/FederationMetadata.xml');
  const certificate = await sts.must(['keys', 'export']);
  expect([
    await xmlsecVerifies(text, certificate),
    await xmlsecVerifies(text.replace('/mex', '/max'), certificate),
  ]).toEqual([true, false]);
});
