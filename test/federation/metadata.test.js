import { X509Certificate } from 'node:crypto';
import { expect, test } from 'vitest';
import { readXml } from '../support/reply.js';
import { NS } from '../support/requests.js';
import { serverForFile, serverForTest } from '../support/server.js';
import { verifiesWithXmlCrypto } from '../support/signing.js';

const sts = serverForFile({ flags: ['--public-url', 'https://sts.example.com'] });
const FEDERATION = '/FederationMetadata/2007-06/FederationMetadata.xml';
const get = async (path) =>
  readXml((await sts.send(path, { servername: 'localhost', headers: { host: 'evil.test' } })).text);

test('every address in the WSDL is under the public URL, is served, and has the Actions that the server sends', async () => {
  const wsdl = await get('/trust?wsdl');
  const addresses = wsdl.all('Address').map((node) => node.textContent);
  expect(addresses).toContain('https://sts.example.com/trust/2005/issuedtokenmixedsymmetricbasic256');
  for (const address of addresses) {
    const reply = await sts.ask(
      { credential: null },
      { path: address.replace('https://sts.example.com', '') },
    );
    expect([address, reply.outcome]).toEqual([
      address,
      address.includes('basictransport') ? 'basic_required' : 'no_credential',
    ]);
  }
  const outputs = wsdl.all('output').map((node) => node.getAttribute('wsaw:Action'));
  expect(outputs).toEqual(
    expect.arrayContaining([
      (await sts.ask()).textOf('Action'),
      (await sts.ask({ trust: '2005' })).textOf('Action'),
    ]),
  );

  const published = (await get(FEDERATION))
    .all('SecurityTokenServiceEndpoint')
    .map((node) => node.firstChild.firstChild.textContent);
  expect(published.toSorted()).toEqual(addresses.filter((address) => !address.endsWith('/trust')).sort());
});

test('SOAP 1.1 has a WSDL of its own, because MSAL crashes on it', async () => {
  const namespaces = async (path) => [
    ...new Set((await get(path)).all('address').map((node) => node.namespaceURI)),
  ];
  expect(await namespaces('/trust/mex')).toEqual(['http://schemas.xmlsoap.org/wsdl/soap12/']);
  expect(await namespaces('/trust?wsdl=soap11')).toEqual(['http://schemas.xmlsoap.org/wsdl/soap/']);
});

test.each([
  ['/trust/mex', '1.2'],
  ['/trust/13/usernamemixed', '1.1'],
])('MEX by POST to %s in SOAP %s holds the WSDL', async (path, soap) => {
  const action = 'http://schemas.xmlsoap.org/ws/2004/09/transfer/Get';
  const reply = await sts.ask({ soap, action, body: '', stamp: null, credential: null }, { path });
  expect([reply.textOf('Action'), reply.document.documentElement.namespaceURI]).toEqual([
    `${action}Response`,
    NS.soap[soap],
  ]);
  expect([
    reply.first('MetadataSection').getAttribute('Dialect'),
    reply.first('MetadataSection').firstChild.localName,
  ]).toEqual(['http://schemas.xmlsoap.org/wsdl/', 'definitions']);
});

test('the MEX address gives no tokens', async () => {
  expect((await sts.ask({}, { path: '/trust/mex' })).outcome).toBe('wrong_endpoint');
});

test("federation metadata has every published signing certificate, and only those, in the issuer's role", async () => {
  await sts.must(['keys', 'rotate', '--now']);
  await sts.must(['keys', 'rotate']);
  const { text } = await sts.send(FEDERATION);
  const metadata = readXml(text);
  const role = metadata
    .all('RoleDescriptor')
    .find((node) => node.getAttribute('xsi:type') === 'fed:SecurityTokenServiceType');
  const listed = Array.from(role.getElementsByTagNameNS(NS.dsig, 'X509Certificate'), (node) =>
    new X509Certificate(Buffer.from(node.textContent, 'base64')).toString(),
  );

  expect(metadata.document.documentElement.getAttribute('entityID')).toBe((await sts.ask()).textOf('Issuer'));
  expect([listed.length, listed.join('')]).toEqual([3, await sts.must(['keys', 'export', '--all'])]);
  expect(verifiesWithXmlCrypto(text, listed[0])).toBe(true);
});

test('signMetadata turns the signature off', async () => {
  const unsigned = await serverForTest({ settings: { signMetadata: false } });
  expect(readXml((await unsigned.send(FEDERATION)).text).all('Signature')).toEqual([]);
});
