import { Validator } from '@seriousme/openapi-schema-validator';
import Ajv from 'ajv/dist/2020.js';
import { expect, test } from 'vitest';
import { readXml } from '../support/reply.js';
import { REALM } from '../support/requests.js';
import { serverForFile, serverForTest } from '../support/server.js';

const sts = serverForFile();

test('the page shows the published certificates, and nothing about users or relying parties', async () => {
  await sts.must(['keys', 'rotate']);
  const { text, headers } = await sts.send('/');
  for (const { id, sha1, state } of await sts.json(['keys', 'list'])) {
    expect(text).toMatch(new RegExp(`>${state}</span><code>${id}.*?${sha1}`));
    expect((await sts.send(`/certificates/${id}.crt`)).text).toBe(
      await sts.must(['keys', 'export', '--key', id]),
    );
  }
  for (const secret of ['alice', REALM, sts.folder, '<form']) expect(text).not.toContain(secret);
  expect(headers['content-security-policy']).toMatch(/^default-src 'none'(; [a-z-]+ '(self|none)')+$/);
  expect(text.match(/ (src|href)="[^"]*"/g).filter((link) => /"(\w+:|\/\/)/.test(link))).toEqual([]);
  expect((await sts.send('/certificates/..%2Fmaster.key')).status).toBe(404);
});

test('it can be turned off', async () => {
  const quiet = await serverForTest({ settings: { statusPage: false } });
  expect([(await quiet.send('/')).status, (await quiet.send('/assets/page.css')).status]).toEqual([404, 404]);
});

test('the OpenAPI document is valid 3.1, and describes the real answers', async () => {
  const document = (await sts.send('/api/v1/openapi.json')).json();
  const validator = new Validator();
  expect([await validator.validate(structuredClone(document)), validator.version]).toEqual([
    { valid: true },
    '3.1',
  ]);

  const fits = (name, value) =>
    new Ajv({ validateFormats: false }).validate(document.components.schemas[name], value);
  const [valid, invalid] = [await sts.validate(await sts.token()), await sts.validate('junk')];
  expect([
    fits('Verdict', valid),
    fits('Verdict', invalid),
    fits('Verdict', { ...valid, claims: [] }),
  ]).toEqual([true, true, false]);
  expect(Object.keys(valid)).toEqual(document.components.schemas.Verdict.oneOf[0].required);
  expect(fits('Problem', (await sts.send('/api/v1/validate', { body: 'x' })).json())).toBe(true);
});

test('the settings for WCF and CXF are well-formed, and name what the server publishes', async () => {
  const realm = 'urn:a&b"<c>';
  await sts.addParty(realm, '--format', 'saml11');
  const settingsFor = async (kind) =>
    readXml(await sts.must(['client-config', '--rp', realm, '--for', kind]));
  const [wcf, cxf, wsdl] = [
    await settingsFor('wcf-config'),
    await settingsFor('cxf'),
    (await sts.send('/trust?wsdl')).text,
  ];
  const valueOf = (name) =>
    [...cxf.all('property'), ...cxf.all('entry')]
      .find((node) => (node.getAttribute('name') || node.getAttribute('key')) === name)
      .getAttribute('value');

  expect([wcf.textOf('Address'), valueOf('security.sts.applies-to')]).toEqual([realm, realm]);
  expect(wcf.all('message')[1].getAttribute('issuedTokenType')).toMatch(/SAMLV1.1$/);
  expect(wsdl).toContain(`location="${wcf.first('issuer').getAttribute('address')}"`);
  expect(wsdl).toContain(`<wsdl:port name="${valueOf('endpointName').split('}')[1]}"`);
});
