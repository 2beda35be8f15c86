// The file of `client-config --for cxf` in Debian's Spring, and the requests that CXF makes from its values.
import { createDecipheriv } from 'node:crypto';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { beforeAll, describe, expect, test } from 'vitest';
import { scratchFolder } from '../support/home.js';
import { mustExecute } from '../support/process.js';
import { forwardedPassword } from '../support/forwarding.js';
import { readXml } from '../support/reply.js';
import { NS, PASSWORD, REALM, tokenType, wrapIn } from '../support/requests.js';
import { serverForFile, serverForTest } from '../support/server.js';
import { newIdentity, proofKeyIn } from '../support/signing.js';

const sts = serverForFile();
const JARS = [
  'spring3-core',
  'spring3-beans',
  'spring3-context',
  'spring3-expression',
  'spring3-aop',
  'commons-logging',
];
const CXF_ROLE = 'http://schemas.xmlsoap.org/ws/2005/05/identity/claims/role';
const PARTIES = {
  'bearer tokens': { realm: REALM, flags: [] },
  'SAML 1.1': { realm: 'urn:example:old', flags: ['--format', 'saml11'] },
  'a certificate': { realm: 'urn:example:keyed', flags: [], hasCertificate: true },
  'encrypted tokens': { realm: 'urn:example:sealed', flags: ['--encrypt'], hasCertificate: true },
};
const accountOf = (realm) => `service-${realm.replace(/\W/g, '')}`;
let classPath, serviceIdentity;

beforeAll(async () => {
  const folder = await scratchFolder();
  classPath = [folder, ...JARS.map((name) => `/usr/share/java/${name}.jar`)].join(':');
  await mkdir(join(folder, 'META-INF/cxf'), { recursive: true });
  await writeFile(
    join(folder, 'META-INF/cxf/cxf.xml'),
    `<beans xmlns="http://www.springframework.org/schema/beans" xmlns:i="http://www.w3.org/2001/XMLSchema-instance"
      i:schemaLocation="http://www.springframework.org/schema/beans http://www.springframework.org/schema/beans/spring-beans.xsd">
      <bean id="cxf" class="java.lang.String"><constructor-arg type="java.lang.String" value="the bus"/></bean>
    </beans>`,
  );
  const source = fileURLToPath(new URL('java/LoadsSpringFile.java', import.meta.url));
  await mustExecute('javac', ['-cp', classPath, '-d', folder, source]);

  const certificate = join(folder, 'service.crt');
  serviceIdentity = await newIdentity();
  await writeFile(certificate, serviceIdentity.cert);
  for (const { realm, flags, hasCertificate } of Object.values(PARTIES)) {
    if (realm !== REALM)
      await sts.addParty(realm, ...(hasCertificate ? ['--encryption-cert', certificate] : []), ...flags);
    await sts.addUser(accountOf(realm), PASSWORD);
    await sts.must(['rp', 'set', realm, '--service-account', accountOf(realm), '--validate-credentials']);
  }
});

async function load(server, realm, { profiles = '', user = 'alice' } = {}) {
  const text = await server.must(['client-config', '--rp', realm, '--for', 'cxf']);
  const folder = await scratchFolder();
  const [file, jaas] = [join(folder, 'beans.xml'), join(folder, 'jaas.conf')];
  await writeFile(file, text);
  await writeFile(jaas, text.match(/trustmint \{[^]*?\};/)[0]);
  const properties = { 'spring.profiles.active': profiles, 'sts.user': user, 'sts.password': PASSWORD };
  const options = Object.entries(properties).map(([name, value]) => `-D${name}=${value}`);
  const env = { SERVICE_KEY_PASSWORD: 'example' };
  return JSON.parse(
    await mustExecute(
      'java',
      ['-XX:TieredStopAtLevel=1', ...options, '-cp', classPath, 'LoadsSpringFile', file, jaas],
      { env },
    ),
  );
}

/** Sends a request as an STSClient with these properties would: to its port, with its login and types. */
async function askAs(client, { rst = '', ...request }) {
  const wsdl = readXml((await sts.send(client.wsdlLocation.replace(sts.url, ''))).text);
  const port = wsdl.all('port').find((node) => client.endpointName.endsWith(`}${node.getAttribute('name')}`));
  const types = client.tokenType
    ? tokenType(client.tokenType) + wrapIn('KeyType', client.keyType) + wrapIn('Renewing', '')
    : tokenType(`${NS.trust[13]}/RSTR/Status`);
  return sts.ask(
    {
      user: client.properties['security.username'],
      password: client.properties['security.password'],
      appliesTo: null,
      rst: types + rst,
      ...request,
    },
    { path: port.firstChild.getAttribute('location').replace(sts.url, '') },
  );
}

/** WSS4J opens an encrypted token before it calls a validator. */
function decrypted(token) {
  const data = Buffer.from(readXml(token).all('CipherValue').at(-1).textContent, 'base64');
  const decipher = createDecipheriv('aes-256-cbc', proofKeyIn(token, serviceIdentity), data.subarray(0, 16));
  return Buffer.concat([decipher.update(data.subarray(16)), decipher.final()]).toString();
}

const valuesOf = (reply, name) =>
  reply
    .all('Attribute')
    .filter((node) => (node.getAttribute('Name') || node.getAttribute('AttributeName')) === name)
    .map((node) => node.textContent);
const statusOf = (reply) => reply.textOf('Code')?.split('/').at(-1) ?? reply.text;
const callersPassword = (password) => forwardedPassword('alice', password);

describe.each(Object.entries(PARTIES))('for a party with %s', (_, { realm, flags, hasCertificate }) => {
  const isEncrypted = flags.includes('--encrypt');
  let client, service;
  beforeAll(async () => {
    const profiles = 'trustmint-checks-tokens,trustmint-asks,trustmint-jaas';
    [client, service] = await Promise.all([
      load(sts, realm),
      load(sts, realm, { profiles, user: accountOf(realm) }),
    ]);
  });
  const issue = () =>
    askAs(client.stsClient, { appliesTo: client.service.properties['security.sts.applies-to'] });

  test('the client gets a token, trusts our authority only for us, and starts no service', async () => {
    expect((await issue()).outcome).toBe('ok');
    expect(Object.keys(client).filter((name) => name.startsWith('trustmint-'))).toEqual([]);
    expect(client.conduit.certStore).toBe(join(sts.folder, 'keys', 'tls-ca.crt'));
    const serves = (address) => new RegExp(`^${client.conduit.name}$`).test(address);
    expect([`${sts.url}/trust`, `${sts.url}0/trust`, REALM].map(serves)).toEqual([true, false, false]);
  });

  test("a service that checks tokens has our certificate, and the token's audience and role attribute", async () => {
    const { properties } = service['trustmint-checks-tokens'];
    const signer = (await sts.must(['keys', 'export'])).replace(/-.*-|\s/g, '');
    expect(properties[`security.${hasCertificate ? 'encryption' : 'signature'}.crypto`].argument).toEqual([
      signer,
    ]);
    expect(
      properties['security.signature.properties']?.[
        'org.apache.wss4j.crypto.merlin.keystore.private.password'
      ],
    ).toBe(hasCertificate && 'example');
    expect(properties['security.audience-restrictions']).toBe(realm);
    expect(valuesOf(await issue(), properties['security.saml-role-attributename'])).toEqual(
      isEncrypted ? [] : ['hr'],
    );
  });

  test('a service that asks gets a status for a token, and roles for a password', async () => {
    const { properties } = service['trustmint-asks'];
    const validate = (kind, target) => {
      const validator = properties[`ws-security.${kind}.validator`];
      expect(validator).toMatchObject({
        argument: 'true',
        disableCaching: 'true',
        stsClient: { argument: 'the bus' },
      });
      return askAs(validator.stsClient, { operation: 'Validate', rst: wrapIn('ValidateTarget', target) });
    };
    const { token } = await issue();
    const replies = [
      await validate(flags.includes('saml11') ? 'saml1' : 'saml2', isEncrypted ? decrypted(token) : token),
      await validate('ut', callersPassword('wrong')),
      await validate('ut', callersPassword(PASSWORD)),
    ];
    expect(replies.map(statusOf)).toEqual(['valid', 'invalid', 'valid']);
    expect(replies.map((reply) => reply.all('RequestedSecurityToken').length)).toEqual([0, 0, 1]);
    expect(valuesOf(replies[2], properties['security.saml-role-attributename'])).toEqual(['hr']);
  });

  test('the JAAS module logs a caller in', async () => {
    const { options } = service.jaas;
    expect(service['trustmint-jaas'].properties['ws-security.ut.validator'].contextName).toBe('trustmint');
    const module = {
      wsdlLocation: options['wsdl.location'],
      endpointName: options['endpoint.name'],
      properties: options,
    };
    expect(options['require.roles']).toBe('true');
    const identity = 'http://schemas.xmlsoap.org/ws/2005/05/identity';
    const claims = `<t:Claims Dialect="${identity}"><ClaimType xmlns="${identity}" Uri="${CXF_ROLE}"/></t:Claims>`;
    const reply = await askAs(
      { ...module, tokenType: NS.saml2, keyType: `${NS.trust[13]}/Bearer` },
      { rst: claims + wrapIn('OnBehalfOf', callersPassword(PASSWORD)) },
    );
    expect(valuesOf(reply, CXF_ROLE)).toEqual(['hr']);
  });
});

test('a realm and a public URL stay text, in XML, placeholders, expressions and JAAS', async () => {
  const publicUrl = 'https://xn--bcher-kva.example';
  const server = await serverForTest({ flags: ['--public-url', publicUrl] });
  const realm = `urn:a&b"<c>-->]]>'\${sts.user}#{1+1}$$#{`;
  await server.addParty(realm);
  const beans = await load(server, realm, { profiles: 'trustmint-checks-tokens' });
  expect([
    beans.service.properties['security.sts.applies-to'],
    beans['trustmint-checks-tokens'].properties['security.audience-restrictions'],
    beans.stsClient.wsdlLocation,
    beans.jaas.options['wsdl.location'],
  ]).toEqual([realm, realm, `${publicUrl}/trust?wsdl`, `${publicUrl}/trust?wsdl`]);
});

test('a realm with a comma is not given as audiences, which CXF would split it into', async () => {
  const realm = 'https://example.com/a,b';
  await sts.addParty(realm);
  const beans = await load(sts, realm, { profiles: 'trustmint-checks-tokens' });
  expect(beans.service.address).toBe(realm);
  expect(beans['trustmint-checks-tokens'].properties).not.toHaveProperty(['security.audience-restrictions']);
});

test('the next signing certificate is trusted before it signs', async () => {
  const server = await serverForTest();
  await server.must(['keys', 'rotate']);
  const all = (await server.must(['keys', 'export', '--all'])).match(/(?<=BEGIN CERTIFICATE-----)[^-]+/g);
  const trusted = (await load(server, REALM))['trustmint.signers'].argument;
  expect(trusted).toHaveLength(2);
  expect(trusted.toSorted()).toEqual(all.map((pem) => pem.replace(/\s/g, '')).sort());
});
